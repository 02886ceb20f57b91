import { styleText } from 'node:util';
import { escapeControlCharacters } from '../../utils/text.js';
import { type CheckReport, formatSummary, listDisplayedFindings } from './report.js';

const COLOURS = { error: 'red', warning: 'yellow', note: 'cyan' } as const;

/**
 * The `|` prefix prevents a line of the app's text from being read as Wirescope's output or as a CI runner's command.
 */
const indentLines = (text: string) => text.trimEnd().split(/\r?\n/).map(escapeControlCharacters).join('\n  | ');

export function formatText(report: CheckReport): string {
  const blocks = listDisplayedFindings(report).map(({ severity, rule, message, fix }) => {
    const level = styleText(COLOURS[severity], severity);
    return `${level} ${escapeControlCharacters(rule)}: ${indentLines(message)}${fix ? `\n  Fix: ${indentLines(fix)}` : ''}`;
  });
  return [...blocks, formatSummary(report)].join('\n\n');
}
