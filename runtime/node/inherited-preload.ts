// Keeps the inherited preload of `wirescope/register` from crashing a thread or child process. These resolve it from
// their own working directory. Under `--permission` a child may also be denied read access to the file, and Node then
// exits before any code has run. Node grants that access implicitly only for `--require`, and not with `--eval`.
import childProcess from 'node:child_process';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { WorkerOptions } from 'node:worker_threads';
import threads from 'node:worker_threads';
import { interceptMethod } from '../utils/patch.js';
import { isPermissionDenied, reportMissingPermission } from '../utils/permissions.js';

const ENTRY = 'wirescope/register';
const NODE_OPTIONS_PRELOAD = /(?<=^|\s)("?)(--import|--require|-r)(=|"?\s+)("?)wirescope\/register"?(?=\s|$)/g;

/**
 * Replaces `wirescope/register` with its absolute path in the flags that threads and child processes inherit, so that
 * they start in any working directory.
 */
export function pinInheritedFlags(): void {
  const file = findEntry();
  if (!file) return;
  const getSpecifier = (flag: string) => (flag === '--import' ? pathToFileURL(file).href : file);
  const { execArgv, env } = process;
  const pinned = execArgv.map((arg, index) => {
    const [, flag, name] = /^(--import|--require)=(.*)/.exec(arg) ?? [];
    if (flag && name === ENTRY) return `${flag}=${getSpecifier(flag)}`;
    const previousArg = execArgv[index - 1] ?? '';
    return arg === ENTRY && /^(--import|--require|-r)$/.test(previousArg) ? getSpecifier(previousArg) : arg;
  });
  const options = env.NODE_OPTIONS?.replace(
    NODE_OPTIONS_PRELOAD,
    (_, __, flag) => `${flag} "${getSpecifier(flag).replace(/["\\]/g, '\\$&')}"`,
  );
  if (options === env.NODE_OPTIONS && pinned.every((arg, index) => arg === execArgv[index])) return;
  Object.assign(execArgv, pinned);
  if (options) env.NODE_OPTIONS = options;
  passToThreads(pinned);
}

function findEntry(): string | undefined {
  try {
    return createRequire(join(process.cwd(), 'index.js')).resolve(ENTRY);
  } catch {
    // Then it was not loaded by that name.
    return;
  }
}

/**
 * A worker thread inherits the flags as Node first parsed them, unless it has `execArgv`; then it also rereads
 * `NODE_OPTIONS`.
 */
function passToThreads(flags: string[]): void {
  const Worker = new Proxy(threads.Worker, {
    construct(original, args, target) {
      const [file, options = {}] = args as [unknown, WorkerOptions?];
      const start = (workerArgs: unknown[]) => Reflect.construct(original, workerArgs, target);
      if (typeof options !== 'object' || !options || options.execArgv) return start(args);
      for (let execArgv = flags; ;) {
        try {
          return start([file, Object.create(options, { execArgv: { value: execArgv } })]);
        } catch (error) {
          const { code, message } = error as NodeJS.ErrnoException;
          if (code !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
          const allowed = removeRejectedFlags(execArgv, message);
          if (allowed.length === execArgv.length) return start(args);
          execArgv = allowed;
        }
      }
    },
  });
  Object.assign(threads, { Worker });
  syncBuiltinESMExports();
}

/** Node rejects process-wide flags for a worker thread, and lists them only in the error `message`. */
function removeRejectedFlags(flags: string[], message: string): string[] {
  const rejected = message.slice(message.indexOf(': ') + 2).split(', ');
  const isValueOfRejected = (arg: string, index: number) =>
    !arg.startsWith('-') && rejected.includes(flags[index - 1] ?? '');
  return flags.filter((arg, index) => !rejected.includes(arg) && !isValueOfRejected(arg, index));
}

/** A preload flag with the absolute path of `wirescope/register`, as `run` and `pinInheritedFlags` write it. */
const PRELOAD =
  /(?<=^|\s)(?:--import|--require|-r)[= ]"?((?:file:|\/|[A-Za-z]:)(?:(?!\s-)[^"])*?[\\/]dist[\\/]+entry[\\/]+register\.cjs)"?(?=\s|$)/g;
const PERMISSION_FLAG = /(?:^|[\s"'=])--permission(?![\w-])/;
const EVAL_FLAG = /(?:^|[\s"'])(?:-e|-p|-pe|-i|--eval|--print|--interactive)(?![\w-])/;
const READ_FLAG = /--allow-fs-read[= ](?:"([^"]*)"|'([^']*)'|([^\s"']+))/g;

interface Invocation {
  /** The program, or a shell's command line, and then the arguments. */
  args: string[];
  nodeOptions: string;
  cwd: unknown;
}

interface SpawnOptions {
  args?: string[];
  envPairs?: string[];
  cwd?: unknown;
  env?: NodeJS.ProcessEnv;
}

const toPath = (location: string) => (location.startsWith('file:') ? fileURLToPath(location) : resolve(location));

/** Returns whether an `--allow-fs-read` flag of the invocation covers `directory`. */
function isReadable(directory: string, { args, nodeOptions, cwd }: Invocation, inheritedFlags: string[]): boolean {
  const quoteValue = (arg: string) => arg.replace(/^(--allow-fs-read=)(.*)/, '$1"$2"');
  const commandLine = [...inheritedFlags, ...args].map(quoteValue).concat(nodeOptions).join(' ');
  return [...commandLine.matchAll(READ_FLAG)].some((match) => {
    const pattern = match.slice(1).join('');
    const allowedPath = resolve(toPath(String(cwd ?? '.')), pattern);
    const prefix = pattern.includes('*')
      ? allowedPath.slice(0, allowedPath.indexOf('*'))
      : resolve(allowedPath, '_').slice(0, -1);
    return pattern === '*' || `${directory}${sep}`.startsWith(prefix);
  });
}

/** Returns the invocation with a preload that cannot fail, or `undefined` if it needs no change. */
function adaptInvocation(invocation: Invocation): Invocation | undefined {
  const { args, nodeOptions } = invocation;
  const commandLine = `${args.join(' ')} ${nodeOptions}`;
  const hasOwnPermissions = PERMISSION_FLAG.test(commandLine);
  if (!hasOwnPermissions && !isPermissionDenied('fs.read')) return;
  // Node passes a restricted parent's permission flags on to a child that has none.
  const inheritedFlags = hasOwnPermissions ? [] : process.execArgv;
  const isEval = EVAL_FLAG.test(args.join(' '));
  /** Returns the arguments that replace the preload of `location`, or `undefined` to leave it. */
  function getReplacement(location: string): string[] | undefined {
    const file = toPath(location);
    const packageDirectory = resolve(file, '../../..');
    if (isReadable(packageDirectory, invocation, inheritedFlags)) return;
    // The entry file itself reports the missing permission.
    if (!isEval) return ['--require', file];
    reportMissingPermission(`--allow-fs-read="${packageDirectory}"`, 'load in a process that runs under --permission');
    return [];
  }
  const adaptedArgs = [...args];
  for (let index = args.length - 1; index > 0; index--) {
    const argumentCount = args[index]?.includes('=') ? 1 : 2;
    const flag = args.slice(index, index + argumentCount).join(' ');
    const [match] = flag.matchAll(PRELOAD);
    const replacement = match?.[0] === flag && getReplacement(match[1] as string);
    if (replacement) adaptedArgs.splice(index, argumentCount, ...replacement);
  }
  const adaptedOptions = nodeOptions.replace(
    PRELOAD,
    (flag, location) =>
      getReplacement(location)
        ?.map((arg, index) => (index ? JSON.stringify(arg) : arg))
        .join(' ') ?? flag,
  );
  if (adaptedOptions === nodeOptions && String(adaptedArgs) === String(args)) return;
  return { ...invocation, args: adaptedArgs, nodeOptions: adaptedOptions };
}

/** Adapts the normalized options that every asynchronous function of `node:child_process` passes to `spawn`. */
function adaptSpawnOptions(options: SpawnOptions): SpawnOptions {
  if (!Array.isArray(options?.args) || !Array.isArray(options.envPairs)) return options;
  const { args, envPairs, cwd } = options;
  const prefix = 'NODE_OPTIONS=';
  const index = envPairs.findIndex((pair) => pair.startsWith(prefix));
  const adapted = adaptInvocation({ args, cwd, nodeOptions: envPairs[index]?.slice(prefix.length) ?? '' });
  if (!adapted) return options;
  const adaptedPairs = envPairs.map((pair, pairIndex) => (pairIndex === index ? prefix + adapted.nodeOptions : pair));
  return { ...options, args: adapted.args, envPairs: adaptedPairs };
}

/** Adapts the parameters `(command, args?, options?)` of a synchronous function. */
function adaptSyncParameters(parameters: unknown[]): unknown[] {
  const [command, ...rest] = parameters;
  if (typeof command !== 'string') return parameters;
  const args = rest.find(Array.isArray);
  const options: SpawnOptions = rest.find((each) => each && typeof each === 'object' && each !== args) ?? {};
  const env = options.env ?? process.env;
  const nodeOptions = String(env.NODE_OPTIONS ?? '');
  const adapted = adaptInvocation({ args: [command, ...(args ?? []).map(String)], cwd: options.cwd, nodeOptions });
  if (!adapted) return parameters;
  const adaptedEnv = nodeOptions ? { ...env, NODE_OPTIONS: adapted.nodeOptions } : env;
  return [command, ...(args ? [adapted.args.slice(1)] : []), { ...options, env: adaptedEnv }];
}

/** Patches `node:child_process` so that an inherited preload cannot crash a child that runs under `--permission`. */
export function protectRestrictedChildren(): void {
  interceptMethod(childProcess.ChildProcess.prototype, 'spawn', (proceed, _self, [options]) =>
    proceed([adaptSpawnOptions(options as SpawnOptions)]),
  );
  for (const name of ['spawnSync', 'execSync', 'execFileSync'])
    interceptMethod(childProcess, name, (proceed, _self, args) => proceed(adaptSyncParameters(args)));
  syncBuiltinESMExports();
}
