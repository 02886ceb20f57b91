// Samples the stack traces that open contexts, and removes Wirescope's own frames from stack traces.

import { parseStackFrame, parseStackTrace, type StackFrame } from '../../../utils/stack-trace.js';
import type { ContextDescriptor } from '../adapter-api.js';
import { truncate } from '../entity-store.js';
import type { ContextGroup } from './context-groups.js';

/**
 * The build inserts a marker, a function that creates an `Error`, at the start and end of each output file. Their
 * positions separate Wirescope's code from the app's even in a minified bundle, where file and function names do not.
 */
declare const OWN_CODE: (() => Error)[] | undefined;

const ranges: [start: StackFrame | undefined, end: StackFrame | undefined][] = [];

const locateMarker = (marker: (() => Error) | undefined) => parseStackTrace(marker?.().stack)[0];

const isBefore = (first: StackFrame | undefined, second: StackFrame | undefined) =>
  !!first && first.file === second?.file && (first.line - second.line || first.column - second.column) < 0;

/** Returns the stack trace `lines` without Wirescope's own frames. */
export function removeOwnFrames(lines: string[]): string[] {
  const markers = typeof OWN_CODE === 'undefined' ? [] : OWN_CODE;
  // More files may have been loaded since the previous call.
  for (let next = ranges.length * 2; next + 1 < markers.length; next += 2)
    ranges.push([locateMarker(markers[next]), locateMarker(markers[next + 1])]);
  return lines.filter((line) => {
    const position = parseStackFrame(line);
    return !ranges.some(([start, end]) => isBefore(start, position) && isBefore(position, end));
  });
}

// Capturing a stack trace costs several times as much as opening a small context, so stack traces are sampled.
const NEW_GROUP_SIZE = 20;
const MAX_STACKS_PER_SECOND = 100;
/** The part of the budget that established groups cannot use, so that a busy group does not starve new ones. */
const RESERVED_FOR_NEW_GROUPS = 60;

const budget = { windowStart: 0, remaining: MAX_STACKS_PER_SECOND };

/** Returns the stack trace that opens a context of `group`, or `null` if this one is not sampled. */
export function sampleStack(
  group: ContextGroup,
  time: number,
  entry: ContextDescriptor['openedThrough'],
): string | null {
  if (!entry) return null;
  if (Math.abs(time - budget.windowStart) >= 1000)
    Object.assign(budget, { windowStart: time, remaining: MAX_STACKS_PER_SECOND });
  if (budget.remaining <= (group.createdCount > NEW_GROUP_SIZE ? RESERVED_FOR_NEW_GROUPS : 0)) return null;
  budget.remaining--;
  const target: { stack?: unknown } = {};
  Error.captureStackTrace?.(target, entry.boundary);
  // Read immediately, because an unformatted stack retains the receiver of every frame.
  const lines = typeof target.stack === 'string' ? target.stack.split('\n') : [];
  const frames = removeOwnFrames(lines.filter((line) => /^\s+at |@/.test(line)).slice(entry.frames));
  const stack = truncate(frames.map((line) => line.trim()).join('\n')) || null;
  group.stack = stack ?? group.stack;
  return stack;
}
