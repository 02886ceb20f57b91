import { checkFindings, type ForbiddenDependency, listUnmatchedPatterns } from '../analysis/check.js';
import { indexBaseline } from '../analysis/findings/identity.js';
import { createRowView, type RowView } from '../analysis/view.js';
import { hasFailedStart } from '../protocol/recording.js';
import { escapeControlCharacters } from '../utils/text.js';
import { UsageError } from '../utils/usage-error.js';
import { formatGithub } from './check/github.js';
import { BASELINE_FORMAT, CONFIG_FILE, readBaseline, readConfig, writeBaseline } from './check/json-files.js';
import { type CheckReport, formatCount } from './check/report.js';
import { formatSarif } from './check/sarif.js';
import { formatText } from './check/text.js';
import type { Invocation } from './input.js';
import { INPUT_HELP, INPUT_OPTIONS, loadInput } from './input.js';
import { formatJson, getFormatter, printOutput, validateOutputPath } from './output.js';

export const CHECK_HELP = `Usage: wirescope check [options] <recording>
       wirescope check [options] -- <command>

Prints an app's findings. Exits with 1 if the start failed or an error or warning is left, 0 otherwise, and 2 on
bad usage, bad input or a failed write.

  --format <name>           text (the default), json, github or sarif
  --notes                   lists notes too; json and sarif always do
  --baseline <file>         ignores the findings in this file
  --write-baseline <file>   writes all the findings to this file, as known ones, unless the start failed
  --config <file>           reads this file in place of ${CONFIG_FILE}

json gives { findings }, and github gives annotations for GitHub Actions. sarif is SARIF 2.1.0, for code scanning;
Wirescope knows no source lines, so each result points at package.json.

${INPUT_HELP}`;

export const CHECK_OPTIONS = {
  ...INPUT_OPTIONS,
  format: { type: 'string', default: 'text' },
  notes: { type: 'boolean', default: false },
  baseline: { type: 'string' },
  'write-baseline': { type: 'string' },
  config: { type: 'string' },
} as const;

const FORMATS: Record<string, (report: CheckReport) => string> = {
  text: formatText,
  json: ({ findings }) => formatJson({ findings: findings.map(({ finding }) => finding) }),
  github: formatGithub,
  sarif: formatSarif,
};

/** Resolves to the exit code. */
export async function runCheck({ values, positionals, command }: Invocation<typeof CHECK_OPTIONS>): Promise<number> {
  const { baseline, 'write-baseline': newBaseline } = values;
  if (baseline !== undefined && newBaseline !== undefined)
    throw new UsageError('Give either --baseline or --write-baseline. A new baseline holds all the findings.');
  // These are validated first, so that an error in them is reported before the app starts.
  const formatReport = getFormatter(FORMATS, values.format);
  const config = readConfig(values.config);
  const entries = baseline === undefined ? [] : readBaseline(baseline);
  if (newBaseline !== undefined) validateOutputPath('--write-baseline', newBaseline, BASELINE_FORMAT, positionals);

  const recording = await loadInput(positionals, command, values);
  const hasFailed = hasFailedStart(recording);
  const view = createRowView(recording.rows);
  const allFindings = checkFindings(view, recording.now, config, hasFailed);
  warnAboutUncheckedRules(view, config.forbidden);

  const findEntries = indexBaseline(entries);
  const matchedEntries = new Set(allFindings.flatMap(({ identity }) => findEntries(identity)));
  const unmatchedCount = entries.length - matchedEntries.size;
  if (unmatchedCount && !hasFailed)
    console.error(
      `This run lacks ${formatCount(unmatchedCount, 'finding')} of the baseline. --write-baseline updates it.`,
    );
  let findings = allFindings.filter(({ identity, isStartFailure }) => isStartFailure || !findEntries(identity).length);

  if (newBaseline !== undefined && hasFailed)
    console.error(`Wirescope did not write ${newBaseline}, because a baseline needs a successful start.`);
  else if (newBaseline !== undefined) {
    // The app may have written to that path meanwhile.
    validateOutputPath('--write-baseline', newBaseline, BASELINE_FORMAT, positionals);
    writeBaseline(newBaseline, allFindings);
    console.error(`Wrote ${formatCount(allFindings.length, 'finding')} to ${newBaseline}.`);
    findings = [];
  }
  const components = recording.rows.components.length;
  printOutput(
    formatReport({
      findings,
      componentCount: components,
      baselineCount: allFindings.length - findings.length,
      showsNotes: values.notes,
    }),
  );
  return findings.some(({ finding }) => finding.severity !== 'note') ? 1 : 0;
}

function warnAboutUncheckedRules(view: RowView, forbidden: ForbiddenDependency[]): void {
  for (const pattern of listUnmatchedPatterns(view, forbidden))
    console.error(
      `The pattern "${escapeControlCharacters(pattern)}" matches no module or component, so it forbids nothing.`,
    );
  const droppedRefCount = view.all('components').reduce((sum, { droppedRefs }) => sum + droppedRefs, 0);
  if (droppedRefCount && forbidden.length)
    console.error(
      `The recording leaves out ${formatCount(droppedRefCount, 'dependency link')}, which may be forbidden too.`,
    );
}
