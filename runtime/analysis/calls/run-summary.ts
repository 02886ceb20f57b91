import { type CallNode, explainCall, getElapsedTime, getMethodKey, listSubtree, maxBy, sum } from './call-trees.js';
import type { Run } from './operations.js';
import {
  type Branch,
  findHeaviestBranch,
  getCallTimes,
  getShareKey,
  getSubtreeTimes,
  isTimed,
  type Share,
} from './shares.js';
import {
  createCostEstimator,
  findRepeatedStatements,
  formatRepeatPhrase,
  getCallerKey,
  type Statement,
} from './statements.js';

/** A fragment of a sentence. The renderer formats the times and links the methods. */
export type Phrase =
  | string
  | { time: number; strong?: boolean }
  | { call: { component: number; path?: string; method: string } }
  | { code: string }
  | { caller: Statement }
  | { statement: Statement }
  | { error: string };

const MAX_LISTED_METHODS = 4;
/** Timed methods below this fraction of the total are not named, unless one reaches `MIN_NOTICEABLE_MS`. */
const MIN_NOTABLE_RATIO = 0.1;
/** A user does not notice a shorter delay. */
const MIN_NOTICEABLE_MS = 100;

/** A query is quoted if it takes at least this fraction of the run. */
const SLOW_STATEMENT_RATIO = 0.4;

const formatCount = (number: number) => number.toLocaleString('en-US');
const toCallPhrase = ({ call }: CallNode): Phrase => ({ call });
const includeIf = (condition: unknown, ...phrases: Phrase[]) => (condition ? phrases : []);
const joinPhrases = (names: Phrase[]) =>
  names.flatMap((name, index) => [...includeIf(index, index < names.length - 1 ? ', ' : ' and '), name]);

const getShareMethod = ({ component, path, name }: Share) => ({
  component: component ?? 0,
  method: name,
  ...(path !== null && { path }),
});

/** Returns paragraphs that describe the time of `run`. The first names its largest share. */
export function summarizeRun(run: Run): Phrase[][] {
  const { root, operation } = run;
  const { failure, repeated, serial } = explainCall(root, getSubtreeTimes(root, getCallTimes(root, operation.shares)));
  const cause = failure?.isEntry ? undefined : failure;
  const paragraphs = [
    [
      ...describeDuration(run),
      ...describeTopShare(run),
      ...describeOutcome(run),
      ...describeOutlastingCall(run),
      ...(cause && cause !== root ? [' The failure began in ', toCallPhrase(cause), '.'] : []),
      ...includeIf(cause?.call.result, ' ', { error: cause?.call.result ?? '' }),
    ],
  ];
  const repeats = findRepeatedStatements(operation);
  if (repeats.length) paragraphs.push(describeNPlusOne(operation.name, repeats));
  const slow = describeSlowStatement(run, repeats);
  if (slow) paragraphs.push(slow);
  if (repeated) {
    const { nodes, isSequential, time } = repeated;
    const key = getMethodKey(nodes[0] as CallNode);
    const callCount = operation.shares.find((share) => getShareKey(share) === key)?.calls ?? 0;
    const hasAll = listSubtree(root).filter((node) => getMethodKey(node) === key).length >= callCount;
    const frequency = `${hasAll ? '' : 'at least '}${formatCount(nodes.length)} times${isSequential ? ', one after another' : ''}`;
    paragraphs.push([toCallPhrase(nodes[0] as CallNode), ` was called ${frequency}, which cost about `, { time }, '.']);
  }
  if (serial) {
    const waits = [...new Map(serial.nodes.map((node) => [getMethodKey(node), toCallPhrase(node)])).values()];
    const names = [...waits.slice(0, MAX_LISTED_METHODS), ...includeIf(waits.length > MAX_LISTED_METHODS, 'others')];
    paragraphs.push([
      ...includeIf(waits.length === 1, 'Calls of '),
      ...joinPhrases(names),
      ' were waited for one after another, for ',
      { time: serial.time },
      '. If they do not need each other, together they would take ',
      { time: serial.concurrentTime },
      '.',
    ]);
  }
  return paragraphs;
}

/** Describes the costliest of `repeats`, and names the callers of the others. */
function describeNPlusOne(name: string, repeats: Statement[]): Phrase[] {
  const [worst, ...rest] = repeats as [Statement, ...Statement[]];
  const callers = [...Map.groupBy(rest, getCallerKey).values()].map(([first]) => ({ caller: first as Statement }));
  const names = [
    ...callers.slice(0, MAX_LISTED_METHODS - 1),
    ...includeIf(callers.length >= MAX_LISTED_METHODS, 'others'),
  ];
  return [
    { caller: worst },
    formatRepeatPhrase(worst),
    { code: name },
    ...includeIf(worst.calledFrom, ', called from ', { code: worst.calledFrom ?? '' }),
    ': ',
    { statement: worst },
    ...includeIf(
      rest.length,
      ` ${formatCount(rest.length)} more ${rest.length > 1 ? 'statements were' : 'statement was'} repeated, by `,
      ...joinPhrases(names),
      '.',
    ),
  ];
}

/** The top share is often an ORM method, which identifies neither the statement nor its caller in the app. */
function describeSlowStatement({ operation, elapsed }: Run, repeats: Statement[]): Phrase[] | undefined {
  const getCost = createCostEstimator(operation);
  const statements = (operation.io ?? []).filter(
    (statement) => !statement.isPoolWait && !statement.isMixed && statement.system !== 'http',
  );
  const slowest = maxBy(statements, getCost);
  if (!slowest || repeats.includes(slowest) || getCost(slowest) < elapsed * SLOW_STATEMENT_RATIO) return;
  return [
    { caller: slowest },
    ' spent ',
    { time: Math.min(getCost(slowest), elapsed), strong: true },
    slowest.count > 1 ? ` on ${formatCount(slowest.count)} runs of this query: ` : ' on this query: ',
    { statement: slowest },
  ];
}

function describeDuration({ operation: { name, end, failed, outcome }, root, elapsed }: Run): Phrase[] {
  const ended = outcome === 'aborted' ? 'was aborted after' : failed ? 'failed after' : 'took';
  const verb = end === null && !outcome ? 'has so far taken' : ended;
  return [root.isEntry ? { code: name } : toCallPhrase(root), ` ${verb} `, { time: elapsed, strong: true }];
}

function describeTopShare({ operation: { shares }, root, elapsed }: Run): Phrase[] {
  const [top] = shares;
  if (!top?.time) return ['.'];
  const timed = shares.filter(isTimed);
  const [method] = timed;
  const opening: Phrase[] = [', of which ', { time: Math.min(top.time, elapsed), strong: true }, ' went to '];
  if (top === method) return [...opening, ...describeMethodShare(root, top, timed)];
  const untimed = [...opening, describeUntimedShare(top)];
  if (!method)
    return [...untimed, ...includeIf(!root.callees.length && root.isEntry, ' No timed method was seen to run.')];
  if (sum(timed.map(({ time }) => time)) < elapsed * MIN_NOTABLE_RATIO && method.time < MIN_NOTICEABLE_MS)
    return [...untimed, ' Timed methods took little of it.'];
  return [
    ...untimed,
    ' Of the rest, ',
    { time: method.time, strong: true },
    ' went to ',
    ...describeMethodShare(root, method, timed),
  ];
}

const isRunning = ({ running, time }: Share) => running > time / 2;

function describeUntimedShare(share: Share): string {
  if (share.kind === 'agent') return "Wirescope's own work for the panel, which the app does not pay unwatched.";
  if (share.kind === 'other') return 'other work: the thread was busy with something else.';
  return `${isRunning(share) ? 'running' : 'waiting in'} untimed code, outside every timed method.`;
}

/** Names the method of `share` and its caller, since a helper such as `http.get` does not identify the cause alone. */
function describeMethodShare(root: CallNode, share: Share, timed: Share[]): Phrase[] {
  const key = getShareKey(share);
  const isOwn = !root.isEntry && getMethodKey(root) === key;
  const method: Phrase[] = [
    isRunning(share) ? 'running ' : 'waiting in ',
    isOwn ? 'its own code' : { call: getShareMethod(share) },
    ...includeIf(share.calls > 1, ` (${formatCount(share.calls)} calls)`),
  ];
  const callers = listSubtree(root).filter(({ callees }) => callees.some((callee) => getMethodKey(callee) === key));
  const isShared = Map.groupBy(callers, getMethodKey).size > 1;
  const totalTime = sum(timed.map(({ time }) => time));
  const isSpread = share.time < totalTime / 2;
  const branch = isShared || isSpread ? findHeaviestBranch(root, getCallTimes(root, timed)) : undefined;
  const caller = isShared ? undefined : callers[0];
  const isCallerImplied =
    !caller || caller === root || isOwn || (branch && getMethodKey(branch.node) === getMethodKey(caller));
  return [
    ...method,
    ...(isCallerImplied ? [] : [', called by ', toCallPhrase(caller)]),
    '.',
    ...(branch ? describeBranch(branch, key) : []),
    ...includeIf(isSpread, ` The time is spread over ${formatCount(timed.length)} methods.`),
  ];
}

function describeBranch({ node, time }: Branch, topMethodKey: string): Phrase[] {
  if (getMethodKey(node) === topMethodKey) return [' With what it calls, that is about ', { time, strong: true }, '.'];
  return [' About ', { time, strong: true }, ' was spent in ', toCallPhrase(node), ' and what it calls.'];
}

function describeOutcome({ operation: { status, outcome, blocked, events = 1, end }, elapsed }: Run): Phrase[] {
  return [
    ...includeIf(status !== null, ` Its status was ${status}.`),
    ...includeIf(outcome === 'stream', ' It is a stream, so only the time until it opened is counted.'),
    ...includeIf(
      blocked !== undefined,
      events > 1 ? ` Over ${formatCount(events)} events it blocked the page for ` : ' It blocked the page for ',
      { time: blocked ?? 0, strong: true },
      ...(end === null ? [' and is not done yet.'] : [' and was done after ', { time: elapsed }, '.']),
    ),
  ];
}

/** The user may be waiting for work that an interaction only started, such as an Observable that waits on a timer. */
function describeOutlastingCall({ operation: { kind, end }, root, elapsed }: Run): Phrase[] {
  if (kind !== 'interaction' || end === null) return [];
  // A stream counts only up to its first value.
  const getOverrun = (node: CallNode) => node.start + getElapsedTime(node) - end;
  const [last] = listSubtree(root)
    .filter((node) => !node.isEntry && node.finished && node.start < end)
    .sort((a, b) => getOverrun(b) - getOverrun(a));
  if (!last || getOverrun(last) < Math.max(MIN_NOTICEABLE_MS, elapsed)) return [];
  return [
    ' That leaves out ',
    toCallPhrase(last),
    ', which it started and which ended ',
    { time: getOverrun(last), strong: true },
    ' later.',
  ];
}
