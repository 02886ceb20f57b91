// error-stack-parser-es does not fit: it deletes the parentheses from a path such as `C:\Program Files (x86)\app.js`.

export interface StackFrame {
  /** Includes the receiver's class in V8, as in `Orders.find`. */
  functionName: string | undefined;
  file: string;
  line: number;
  column: number;
}

const POSITION = /:(\d+):(\d+)\)?$/;
/** What precedes the file in V8's `at name (file:1:2)` and `at file:1:2`, and in Firefox's `name@file:1:2`. */
const PREFIX = /^\s*at (?:async )?(?:(.*?) \((?=.*\)$))?|^([^@]*)@/;

/** Parses one line of a stack trace. Returns `undefined` if it has no source position. */
export function parseStackFrame(text: string): StackFrame | undefined {
  const position = POSITION.exec(text);
  const prefix = position && PREFIX.exec(text);
  if (!position || !prefix) return;
  return {
    functionName: prefix[1] || prefix[2] || undefined,
    file: text.slice(prefix[0].length, position.index),
    line: Number(position[1]),
    column: Number(position[2]),
  };
}

/** Returns the frames of an error's `stack` that have a source position, innermost first. */
export function parseStackTrace(stack: unknown): StackFrame[] {
  return String(stack)
    .split('\n')
    .flatMap((text) => parseStackFrame(text) ?? []);
}
