// Selects output formats, and writes to standard output and output files with error checking.
import { fstatSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import { hasOtherFormat, WriteError, writeToDescriptor } from '../node/output.js';
import { escapeControlCharacters } from '../utils/text.js';
import { UsageError } from '../utils/usage-error.js';

/** Prints `text` and a newline on standard output. Throws `WriteError`, where `console.log` ignores a failure. */
export function printOutput(text: string): void {
  try {
    // A Windows console needs Node's conversion from UTF-8.
    if (isatty(1)) console.log(text);
    else writeToDescriptor(1, `${text}\n`);
  } catch (error) {
    throw new WriteError('to standard output', error);
  }
}

/** Turns exit code 0 into 2 if a write to standard error fails, which `console.error` ignores. */
export function watchStderrForErrors(): void {
  const stats = fstatSync(2);
  // Opening a pipe as a stream would make it non-blocking for the app too.
  if (stats.isFIFO() || stats.isSocket()) return;
  process.stderr.once('error', () =>
    process.on('exit', () => {
      process.exitCode ||= 2;
    }),
  );
}

/** Throws unless a file of `format` may be written to `path`, the value of `option`, by a command that reads `inputPaths`. */
export function validateOutputPath(option: string, path: string, format: string, inputPaths: string[]): void {
  const reject = (reason: string) => new UsageError(`${option} ${reason}. Name another file.`);
  if (!path) throw reject('is empty');
  try {
    const stats = statSync(path, { throwIfNoEntry: false, bigint: true });
    if (stats?.isDirectory() || path.endsWith('/')) throw reject(`${path} is a directory`);
    const isSameFile = (inputPath: string) => {
      const input = statSync(inputPath, { throwIfNoEntry: false, bigint: true });
      return input?.dev === stats?.dev && input?.ino === stats?.ino;
    };
    if (stats && inputPaths.some(isSameFile)) throw reject(`${path} is this command's input, so it is not overwritten`);
    if (hasOtherFormat(path, format))
      throw reject(`${path} exists and is not a ${format} file, so it is not overwritten`);
  } catch (error) {
    throw error instanceof UsageError ? error : new WriteError(path, error);
  }
}

/** Returns the formatter that `--format` selects. Throws `UsageError` if `formats` has no such `name`. */
export function getFormatter<Formatter>(formats: Record<string, Formatter>, name: string): Formatter {
  if (Object.hasOwn(formats, name)) return formats[name] as Formatter;
  throw new UsageError(
    `There is no format "${escapeControlCharacters(name)}", only: ${Object.keys(formats).join(', ')}.`,
  );
}

/** Also escapes the control characters that `JSON.stringify` leaves in. */
export const formatJson = (value: unknown) =>
  JSON.stringify(value, null, 2)
    .replace(/.+/g, escapeControlCharacters)
    .replace(/[\u2028\u2029]/g, escapeControlCharacters);

/** A name from an app must not start a line, move the cursor or reorder the text around it. */
export const toSingleLine = (text: string) => escapeControlCharacters(text.replace(/\s*\n\s*/g, ' '));
