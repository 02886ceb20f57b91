import type { Agent } from '../agent/agent.js';
import { diagnoseProblem } from '../analysis/findings/diagnosis.js';
import { createRowView } from '../analysis/view.js';
import { interceptMethod } from '../utils/patch.js';
import { blankControlCharacters } from '../utils/text.js';
import { writeToStderr } from './output.js';
import { REPORT_DIRECTORY_VARIABLE } from './startup/reports.js';
import { describePendingExit, isExitPremature } from './startup/waiting.js';

const MAX_PRINTED_DIAGNOSES = 10;

/** Node exits silently if all that remains is a promise that never settles, so this names the pending components. */
function printPendingStartupAtExit({ model }: Agent): void {
  let hasCrashed = false;
  process.on('uncaughtExceptionMonitor', () => {
    hasCrashed = !process.listenerCount('uncaughtException');
  });
  process.prependListener('exit', () => {
    // An error that ended startup is the cause, and has been printed.
    if (hasCrashed || !isExitPremature(model)) return;
    writeToStderr(`Wirescope saw a failed start. ${blankControlCharacters(describePendingExit(model))}`);
  });
}

/** Prints why a token could not be resolved, once the container has printed its own error. No panel is open when a start fails. */
export function printDiagnoses(agent: Agent): void {
  // A command that records startup prints this itself.
  if (!process.env[REPORT_DIRECTORY_VARIABLE]) printPendingStartupAtExit(agent);
  const printed = new Set<string>();
  let stopWaiting: (() => void) | undefined;

  function takeText(): string {
    stopWaiting?.();
    stopWaiting = undefined;
    let text = '';
    try {
      const view = createRowView(agent.createRecording().rows);
      for (const problem of view.all('problems')) {
        const diagnosis = diagnoseProblem(view, problem);
        if (!diagnosis || printed.has(diagnosis.message) || printed.size >= MAX_PRINTED_DIAGNOSES) continue;
        printed.add(diagnosis.message);
        text += `\nWirescope found the cause (${diagnosis.rule}):\n  ${blankControlCharacters(diagnosis.message)}\n  Fix: ${blankControlCharacters(diagnosis.fix)}\n`;
      }
    } catch (error) {
      text = `Wirescope could not diagnose the failure: ${(error as Error).message}`;
    }
    return text;
  }

  function print(): void {
    const text = takeText();
    if (text) writeToStderr(text);
  }

  /** Node prints a fatal error after the last code has run, so only the error's own text can come after it. */
  function onUncaught(error: unknown): void {
    if (process.listenerCount('uncaughtException') || process.hasUncaughtExceptionCaptureCallback()) return;
    if (!(error instanceof Error) || typeof error.stack !== 'string') return;
    const text = takeText();
    if (text && !Reflect.set(error, 'stack', `${error.stack}\n${text}`)) writeToStderr(text);
  }

  agent.model.onUnresolved = () => {
    if (stopWaiting || printed.size >= MAX_PRINTED_DIAGNOSES) return;
    const immediate = setImmediate(print);
    process.on('exit', print).on('uncaughtExceptionMonitor', onUncaught);
    // No exit handler runs when Nest aborts the process.
    const restore = interceptMethod(process, 'abort', (proceed) => {
      print();
      return proceed();
    });
    stopWaiting = () => {
      clearImmediate(immediate);
      process.off('exit', print).off('uncaughtExceptionMonitor', onUncaught);
      restore?.();
    };
  };
}
