import { computeDiff, countChanges, type Diff, type DiffSide } from '../analysis/diff/diff.js';
import { createRowView } from '../analysis/view.js';
import { hasFailedStart, type Recording } from '../protocol/recording.js';
import { UsageError } from '../utils/usage-error.js';
import { formatDiffJson } from './diff-formats/json.js';
import { formatDiffMarkdown } from './diff-formats/markdown.js';
import { formatDiffText } from './diff-formats/text.js';
import type { Invocation } from './input.js';
import { INPUT_HELP, INPUT_OPTIONS, loadInput, readRecordingFile } from './input.js';
import { printOutput } from './output.js';

export const DIFF_HELP = `Usage: wirescope diff <before> <after> [--format text|markdown|json]
       wirescope diff <before> [--format text|markdown|json] -- <command>

Lists added, removed and changed components, dependencies, lifetimes, routes, guards and findings. Exits with 1 if any,
or if the second start failed. It also compares operations' times and query counts, which never affect the exit code.

${INPUT_HELP}`;

export const DIFF_OPTIONS = { ...INPUT_OPTIONS, format: { type: 'string', default: 'text' } } as const;

const FORMATS = new Map<string, (runDiff: Diff) => string>([
  ['text', formatDiffText],
  ['markdown', formatDiffMarkdown],
  ['json', formatDiffJson],
]);

const toDiffSide = ({ rows, now, app, dropped }: Recording): DiffSide => ({
  view: createRowView(rows),
  now,
  capabilities: app.capabilities,
  droppedRows: dropped.rows,
});

export async function runDiff({ values, positionals, command }: Invocation<typeof DIFF_OPTIONS>): Promise<number> {
  const format = FORMATS.get(values.format);
  if (!format) throw new UsageError(`There is no format "${values.format}", only: ${[...FORMATS.keys()].join(', ')}.`);
  const [first, ...rest] = positionals;
  if (!first || rest.length !== (command ? 0 : 1))
    throw new UsageError('Name two recordings, or one recording and then -- and the command that starts your app.');
  const before = readRecordingFile(first);
  const after = await loadInput(rest, command, values);
  const result = computeDiff(toDiffSide(before), toDiffSide(after));
  printOutput(format(result));
  return countChanges(result) || hasFailedStart(after) ? 1 : 0;
}
