import { readFileSync, statSync } from 'node:fs';
import type { ParseArgsOptionsConfig, parseArgs } from 'node:util';
import { PREVIEW_CAPABILITY } from '../node/startup/reports.js';
import { createRecording, hasFailedStart, type Recording } from '../protocol/recording.js';
import { checkRecordingSize, readRecording } from '../protocol/recording-file.js';
import { decodeText } from '../utils/decode.js';
import { describeValue } from '../utils/describe-value.js';
import { escapeControlCharacters } from '../utils/text.js';
import { UsageError } from '../utils/usage-error.js';
import { recordStartup } from './record-startup.js';

/** The parsed arguments of a command that declares `Options`. */
export interface Invocation<Options extends ParseArgsOptionsConfig> {
  values: ReturnType<typeof parseArgs<{ options: Options }>>['values'];
  positionals: string[];
  /** The arguments after `--`, which start the app. */
  command: string[] | undefined;
}

const DEFAULT_TIMEOUT_SECONDS = 60;

const PREVIEW_NOTICE = `In preview mode Nest creates no providers, so Wirescope cannot know:
- whether constructors, factories and lifecycle hooks succeed, or how long they take;
- what they fetch with ModuleRef, load lazily or register, such as routes and middleware;
- values that the app reads from a provider. These show as "unknown-in-preview".`;

/** The options of every command that takes a recording or starts an app. */
export const INPUT_OPTIONS = {
  preview: { type: 'boolean' },
  timeout: { type: 'string' },
} as const;

export const INPUT_HELP = `With -- <command>, it starts the app, waits until start-up has ended or failed, and stops it. Of several scripts
in turn, the last is recorded. The app's output goes to standard error. A process that ignores SIGTERM is killed after
two seconds.

  --timeout <seconds>   how long start-up may take; ${DEFAULT_TIMEOUT_SECONDS} by default
  --preview             starts Nest in preview mode, which creates no providers and so needs no database`;

/** Loads a recording from the file in `positionals`, or by starting `command`, the arguments after `--`. */
export async function loadInput(
  positionals: string[],
  command: string[] | undefined,
  values: { preview?: boolean; timeout?: string },
): Promise<Recording> {
  const recording = command ? await loadFromCommand(positionals, command, values) : loadFromFile(positionals, values);
  if (recording.app.capabilities.includes(PREVIEW_CAPABILITY)) console.error(PREVIEW_NOTICE);
  if (hasFailedStart(recording)) {
    const cause = recording.rows.problems.at(-1)?.message.split('\n')[0] ?? '';
    console.error(`The app did not start, so Wirescope saw only part of it. ${escapeControlCharacters(cause)}`);
  }
  return recording;
}

type InputOptions = Parameters<typeof loadInput>[2];

function loadFromFile([file, ...extraFiles]: string[], { preview, timeout }: InputOptions): Recording {
  if (!file || extraFiles.length)
    throw new UsageError('Name one recording, or put -- before the command that starts your app.');
  if (preview || timeout !== undefined)
    throw new UsageError(
      `--${preview ? 'preview' : 'timeout'} is for starting an app with -- <command>, not for a recording.`,
    );
  return readRecordingFile(file);
}

async function loadFromCommand(positionals: string[], command: string[], values: InputOptions): Promise<Recording> {
  if (positionals.length) throw new UsageError('Name either a recording or a command, not both.');
  if (!command[0]) throw new UsageError('Name the command that starts your app, as in: -- npm start');
  const seconds = Number(values.timeout ?? DEFAULT_TIMEOUT_SECONDS);
  if (!(seconds > 0 && Number.isFinite(seconds)))
    throw new UsageError(`--timeout must be a positive number of seconds; received ${describeValue(values.timeout)}.`);
  const { recording, hasContainer, notice } = await recordStartup(command, { preview: !!values.preview, seconds });
  if (notice) console.error(notice);
  if (values.preview && hasContainer && !recording.app.capabilities.includes(PREVIEW_CAPABILITY))
    console.error('--preview is for Nest, and Wirescope saw no Nest app. This one started as usual.');
  return recording;
}

export function readRecordingFile(path: string): Recording {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error(`${path} is not a file. Name a recording.`);
    checkRecordingSize(path, stats.size);
    const { app, now, dropped, rows } = readRecording(path, decodeText(readFileSync(path), true));
    return createRecording(app, now, dropped, rows);
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
