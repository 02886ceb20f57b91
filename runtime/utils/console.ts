import { unwrap } from './methods.js';

let redact = (value: unknown) => value;

/** The agent injects `redactor`, so that bundles without the agent exclude the redaction code. */
export function setConsoleRedactor(redactor: typeof redact): void {
  redact = redactor;
}

/** Writes `values` to the console, bypassing any advice on it, which would otherwise intercept its own output. */
export function writeToConsole(level: 'log' | 'warn', ...values: unknown[]): void {
  unwrap(console[level]).apply(console, values.map(redact));
}
