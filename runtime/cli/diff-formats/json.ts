import { countChanges, type Diff } from '../../analysis/diff/diff.js';
import { toSingleLine } from '../output.js';

/** `JSON.stringify` leaves the controls above ASCII as they are, and terminals obey some of them. */
export const formatDiffJson = (diff: Diff) =>
  JSON.stringify({ differences: countChanges(diff), ...diff }, null, 2)
    .split('\n')
    .map(toSingleLine)
    .join('\n');
