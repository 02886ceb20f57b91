import { mkdirSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { formatLocation, planOutputs } from '../annotations/boneyard/generate.js';
import { writeFileAtomically } from '../node/output.js';
import { UsageError } from '../utils/usage-error.js';
import { formatCount } from './check/report.js';
import type { Invocation } from './input.js';
import { printOutput } from './output.js';

export const ANNOTATE_HELP = `Usage: wirescope annotate <sources>... --out <directory> [--check]

Reads the Boneyard annotations in JavaScript and TypeScript files or folders, and
writes a wire spec for each @spec. The sources are parsed, never run.

  --out <directory>  where the specs go; each @spec's path is relative to it
  --check         writes nothing, and fails if a spec is missing or out of date
  --help          shows this

Annotations: @spec, @bone, @component, @json, @wire, @action, @listenTo, @plugin, @ignore

Exits with 1 for faults in the sources or a failed check, and 2 for wrong usage or a failed write.`;

export const ANNOTATE_OPTIONS = { out: { type: 'string' }, check: { type: 'boolean' } } as const;

/** Returns the exit code. */
export function runAnnotate({ values, positionals: paths }: Invocation<typeof ANNOTATE_OPTIONS>): number {
  if (!paths.length || !values.out)
    throw new UsageError(
      paths.length ? 'Say where the specs go, with --out <directory>.' : 'Name the source files or folders.',
    );

  const { sources, problems, outputs, staleFiles: leftovers } = planOutputs(paths, values.out);
  for (const problem of problems) console.error(`${formatLocation(problem)}: ${problem.message}`);
  if (problems.length || !outputs.length) {
    console.error(
      `${problems.length ? formatCount(problems.length, 'problem') : `No @spec in ${formatCount(sources, 'source')}`}. Nothing was written.`,
    );
    return 1;
  }
  for (const { file, text, bones, changed } of outputs) {
    if (changed && !values.check) {
      mkdirSync(dirname(file), { recursive: true });
      writeFileAtomically(file, text);
    }
    printOutput(
      `${!changed ? 'up to date' : values.check ? 'out of date' : 'wrote'} ${relative('.', file)} (${formatCount(bones, 'bone')})`,
    );
  }
  for (const file of leftovers)
    printOutput(`left alone ${relative('.', file)}, which no @spec in these sources generates`);
  const changed = outputs.filter((output) => output.changed).length;
  printOutput(
    `${formatCount(outputs.length, 'spec')} from ${formatCount(sources, 'source')}; ${changed} ${values.check ? 'out of date' : 'written'}.`,
  );
  if (changed && values.check) console.error('Run the command without --check to update them.');
  return changed && values.check ? 1 : 0;
}
