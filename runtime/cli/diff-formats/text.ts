import { styleText } from 'node:util';
import type { Diff } from '../../analysis/diff/diff.js';
import {
  formatChangeValues,
  formatOperationCells,
  listDiffSections,
  OPERATIONS_TITLE,
  summarizeDiff,
} from '../../analysis/diff/diff.js';
import type { Change } from '../../analysis/diff/entries.js';
import { toSingleLine } from '../output.js';

const MARKS = { added: ['+', 'green'], removed: ['-', 'red'], changed: ['~', 'yellow'] } as const;

function formatChange(change: Change): string[] {
  const [mark, colour] = MARKS[change.change];
  const values = formatChangeValues(change);
  const line = toSingleLine(`${mark} ${change.name}${values && `: ${values}`}`);
  return [`  ${styleText(colour, line)}`, ...(change.detail ? [`      ${toSingleLine(change.detail)}`] : [])];
}

export function formatDiffText(diff: Diff): string {
  const operations = diff.operations
    .map(formatOperationCells)
    .map(([name, time, queries, runs]) => toSingleLine(`  ${name}: median ${time}, queries ${queries}, runs ${runs}`));
  return [
    [summarizeDiff(diff), ...diff.notes.map(toSingleLine)],
    ...listDiffSections(diff).map(({ title, changes }) => [title, ...changes.flatMap(formatChange)]),
    ...(operations.length ? [[OPERATIONS_TITLE, ...operations]] : []),
  ]
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}
