import { escapeControlCharacters } from '../../utils/text.js';
import { type CheckReport, formatSummary, listDisplayedFindings } from './report.js';

const COMMANDS = { error: 'error', warning: 'warning', note: 'notice' };

const escapeData = (text: string) => escapeControlCharacters(text.replace(/[%\r\n]/g, encodeURIComponent));
const escapeProperty = (text: string) => escapeData(text).replace(/[:,]/g, encodeURIComponent);

/** Workflow commands, which GitHub Actions shows as annotations. */
export function formatGithub(report: CheckReport): string {
  const lines = listDisplayedFindings(report).map(({ severity, rule, message, fix }) => {
    const text = fix ? `${message}\nFix: ${fix}` : message;
    return `::${COMMANDS[severity]} title=${escapeProperty(`Wirescope ${rule}`)}::${escapeData(text)}`;
  });
  return [...lines, formatSummary(report)].join('\n');
}
