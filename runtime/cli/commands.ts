import { type ParseArgsOptionsConfig, parseArgs } from 'node:util';
import { ANNOTATE_HELP, ANNOTATE_OPTIONS, runAnnotate } from './annotate.js';
import { CHECK_HELP, CHECK_OPTIONS, runCheck } from './check.js';
import { DIFF_HELP, DIFF_OPTIONS, runDiff } from './diff.js';
import { GRAPH_HELP, GRAPH_OPTIONS, runGraph } from './graph.js';
import type { Invocation } from './input.js';
import { OPEN_HELP, OPEN_OPTIONS, runOpen } from './open.js';
import { printOutput } from './output.js';
import { RECORD_HELP, RECORD_OPTIONS, runRecord } from './record.js';
import { ROUTES_HELP, ROUTES_OPTIONS, runRoutes } from './routes.js';
import { RUN_HELP, RUN_OPTIONS, runApp, validateRunArgs } from './run.js';

/** `undefined` if the command keeps running, as a server does. */
type ExitCode = number | undefined;

interface Command<Options extends ParseArgsOptionsConfig = ParseArgsOptionsConfig> {
  name: string;
  /** The arguments and the description in the command's line of `wirescope --help`. */
  usage: string;
  summary: string;
  /** The output of `wirescope <name> --help`. */
  help: string;
  /** Every option but `--help`. */
  options: Options;
  handler(invocation: Invocation<Options>): Promise<ExitCode> | ExitCode;
  /** If false, `--` only ends the options. The default is true. */
  startsApp?: boolean;
  /** The default is true. */
  allowPositionals?: boolean;
  /** Runs before the options are parsed. */
  validateArgs?(args: string[]): void;
}

/** Checks the type of `handler` against `options`. */
const defineCommand = <Options extends ParseArgsOptionsConfig>(command: Command<Options>) =>
  command as unknown as Command;

export const COMMANDS: Command[] = [
  defineCommand({
    name: 'run',
    usage: '[--open] -- <the usual command>',
    summary: 'starts your app with the panel on it',
    help: RUN_HELP,
    options: RUN_OPTIONS,
    handler: runApp,
    validateArgs: validateRunArgs,
    allowPositionals: false,
  }),
  defineCommand({
    name: 'check',
    usage: '<recording> | -- <command>',
    summary: 'prints findings, and fails on errors and warnings',
    help: CHECK_HELP,
    options: CHECK_OPTIONS,
    handler: runCheck,
  }),
  defineCommand({
    name: 'graph',
    usage: '<recording> | -- <command>',
    summary: 'prints the dependency graph',
    help: GRAPH_HELP,
    options: GRAPH_OPTIONS,
    handler: runGraph,
  }),
  defineCommand({
    name: 'annotate',
    usage: '<sources>... --out <directory>',
    summary: "writes specs from Boneyard's annotations",
    help: ANNOTATE_HELP,
    options: ANNOTATE_OPTIONS,
    handler: runAnnotate,
    startsApp: false,
  }),
  defineCommand({
    name: 'open',
    usage: '<recording>',
    summary: 'shows a recording in the panel',
    help: OPEN_HELP,
    options: OPEN_OPTIONS,
    handler: runOpen,
    startsApp: false,
  }),
  defineCommand({
    name: 'record',
    usage: '--out <file> -- <command>',
    summary: "saves a recording of your app's start-up",
    help: RECORD_HELP,
    options: RECORD_OPTIONS,
    handler: runRecord,
  }),
  defineCommand({
    name: 'routes',
    usage: '<recording> | -- <command>',
    summary: 'lists the routes with their guards',
    help: ROUTES_HELP,
    options: ROUTES_OPTIONS,
    handler: runRoutes,
  }),
  defineCommand({
    name: 'diff',
    usage: '<before> <after>',
    summary: 'lists what changed between two runs',
    help: DIFF_HELP,
    options: DIFF_OPTIONS,
    handler: runDiff,
  }),
];

/** Returns the output of `wirescope --help`. */
export function formatHelp(): string {
  const width = Math.max(...COMMANDS.map(({ name, usage }) => `${name} ${usage}`.length));
  const lines = COMMANDS.map(
    ({ name, usage, summary }) => `wirescope ${`${name} ${usage}`.padEnd(width)}   ${summary}`,
  );
  return `Usage: ${lines.join('\n       ')}\n\nEach takes --help.`;
}

/** Parses `args` and calls the command's handler. `afterDashes` is the arguments after `--`, if present. */
export async function executeCommand(command: Command, args: string[], afterDashes?: string[]): Promise<ExitCode> {
  const { startsApp = true, allowPositionals = true } = command;
  command.validateArgs?.(args);
  const { values, positionals } = parseArgs({
    args: afterDashes && !startsApp ? [...args, '--', ...afterDashes] : args,
    options: { ...command.options, help: { type: 'boolean', short: 'h' } },
    allowPositionals,
  });
  if (!values.help) return command.handler({ values, positionals, command: startsApp ? afterDashes : undefined });
  printOutput(command.help);
  return 0;
}
