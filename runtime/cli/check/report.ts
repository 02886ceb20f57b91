import type { CheckedFinding } from '../../analysis/check.js';
import type { Severity } from '../../analysis/findings/rules.js';

/** The input of each output format of `wirescope check`. */
export interface CheckReport {
  findings: CheckedFinding[];
  /** The number of components checked, and of findings that the baseline suppressed. */
  componentCount: number;
  baselineCount: number;
  showsNotes: boolean;
}

export const formatCount = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

export const listDisplayedFindings = ({ findings, showsNotes }: CheckReport) =>
  findings.map(({ finding }) => finding).filter(({ severity }) => showsNotes || severity !== 'note');

export function formatSummary({ findings, componentCount, baselineCount, showsNotes }: CheckReport): string {
  const count = (severity: Severity) => findings.filter(({ finding }) => finding.severity === severity).length;
  const [errors, warnings, notes] = [count('error'), count('warning'), count('note')];
  const problems =
    errors + warnings
      ? `${formatCount(errors, 'error')} and ${formatCount(warnings, 'warning')}`
      : 'No errors or warnings';
  return [
    `${problems} in ${formatCount(componentCount, 'component')}.`,
    baselineCount && `The baseline hides ${formatCount(baselineCount, 'known finding')}.`,
    notes && !showsNotes && `Add --notes to see ${formatCount(notes, 'note')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}
