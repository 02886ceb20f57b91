import { WriteError } from '../node/output.js';
import { UsageError } from '../utils/usage-error.js';
import { COMMANDS, executeCommand, formatHelp } from './commands.js';
import { printOutput, watchStderrForErrors } from './output.js';

const SIGPIPE_EXIT_CODE = 141;

const COMMAND_NAMES = COMMANDS.map(({ name }) => name).join(', ');

const argv = process.argv.slice(2);
// The arguments after `--` may be another program's, so they are not parsed as a Wirescope command or option.
const dashesIndex = argv.indexOf('--');
const args = dashesIndex < 0 ? argv : argv.slice(0, dashesIndex);
const afterDashes = dashesIndex < 0 ? undefined : argv.slice(dashesIndex + 1);
// Options may come before the command.
const [command] = args.flatMap((arg) => COMMANDS.find(({ name }) => name === arg) ?? []);
const name = command?.name;

// `run` passes on the app's exit code.
if (name !== 'run') watchStderrForErrors();

try {
  if (command)
    process.exitCode = await executeCommand(command, args.toSpliced(args.indexOf(command.name), 1), afterDashes);
  else if (args.includes('--help') || args.includes('-h')) printOutput(formatHelp());
  else
    throw new UsageError(
      args[0]
        ? `There is no command "${args[0]}", only: ${COMMAND_NAMES}.`
        : `Name one of the commands: ${COMMAND_NAMES}.`,
    );
} catch (error) {
  const { code, message } = error as NodeJS.ErrnoException;
  const isUsage = error instanceof UsageError || code?.startsWith('ERR_PARSE_ARGS');
  const isWriteError = error instanceof WriteError;
  if (!isUsage && !isWriteError && !code) throw error;
  // A reader such as `head` has closed the pipe. Unix tools then exit silently, with the status of SIGPIPE.
  if (code === 'EPIPE') process.exitCode = SIGPIPE_EXIT_CODE;
  else {
    console.error(isUsage ? `${message}\nSee wirescope ${name ? `${name} ` : ''}--help.` : message);
    process.exitCode = isUsage || isWriteError ? 2 : 1;
  }
}
