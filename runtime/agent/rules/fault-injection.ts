// The interceptors of the Delay, Fail and Stub rules, and the inference of a method's return kind.

import type { AdvisedMethod, Interceptor } from '../../aop/advised-method.js';
import { isZonePromise, isZonePromiseHandled } from '../../aop/promise-hooks.js';
import { addOwnReaction, derivePromise, postponePromise } from '../../aop/promise-observer.js';
import { asyncGeneratorKind, createGeneratorStub } from '../../aop/results/async-generator.js';
import type { ResultKind, StubFactory } from '../../aop/results/kind.js';
import { observableKind, observableStubFactory } from '../../aop/results/observable.js';
import { createPromiseCheck, isPlainPromise } from '../../aop/results/promises.js';
import { canObserveResult, getResultKind } from '../../aop/results/results.js';
import type { ReturnKind } from '../../protocol/tables/advice.js';
import { writeToConsole } from '../../utils/console.js';
import { unwrap } from '../../utils/methods.js';
import { isOpaque } from '../../utils/proxies.js';
import { readProperty } from '../../utils/reflection.js';
import { overhead, runUnobserved } from '../clock.js';
import type { MethodStats } from '../profiler/calls/method-stats.js';
import type { IoRecorder } from '../profiler/io/instrumentation-api.js';
import type { RuleRecord } from './rule-record.js';

interface InferredReturn {
  kind: ReturnKind;
  /** An Observable, or the prototype of its class. */
  sample?: object;
}

const MAX_DELEGATION_DEPTH = 5;

/** The helpers to which TypeScript, esbuild, Babel and SWC compile an `async` method. */
const COMPILED_ASYNC = /^(?:\(0, ?)?(?:[\w$]+\.)?(?:__awaiter|__async|_asyncToGenerator|_async_to_generator)\b/;
const PROMISE_EXPRESSION =
  /^(?:new Promise\(\)|(?:Promise\.(?:resolve|reject|all|allSettled|any|race|try)|fetch|import)\(\)|.+\.(?:then|catch|finally)\(\))$/;
const VALUE_EXPRESSION = /^(?:|[-\d.]+|true|false|null|undefined|''|\[\]|\{\}|(?:!|\+\+|--)[\w$.]+)$/;
/** Such as `this.repository.find()`, `this.ready` or `this.items.pipe()`. */
const MEMBER_EXPRESSION = /^this((?:\.[\w$]+)+)(\(\))?$/;
const COMMENT_OR_STRING = /\/\/.*|\/\*[\s\S]*?\*\/|(["'`])(?:\\[\s\S]|(?!\1)[^\\])*\1/g;

/** The text with the contents of each outermost pair of brackets removed. */
function collapseBrackets(text: string): string {
  let depth = 0;
  let collapsed = '';
  for (const character of text) {
    if (')]}'.includes(character)) depth--;
    if (!depth) collapsed += character;
    if ('([{'.includes(character)) depth++;
  }
  return collapsed;
}

/** The expression of the function's last top-level `return`, with collapsed brackets. Empty if it returns nothing. */
function getReturnExpression(method: object): string | undefined {
  const source = Function.prototype.toString.call(method).replace(COMMENT_OR_STRING, (_, quote) => (quote ? "''" : ''));
  if (source.includes('[native code]')) return;
  const outline = collapseBrackets(source);
  const normalize = (expression: string) => expression.replace(/\s*\??\.\s*/g, '.').trim();
  if (!/^[^=]*(?:=>\s*)?\{\}$/.test(outline)) return normalize(outline.slice(outline.indexOf('=>') + 2));
  if (!/\breturn\b/.test(source)) return '';
  let start = source.length - 1;
  for (let depth = 1; depth && start > 0;) {
    const character = source[--start];
    depth += Number(character === '}') - Number(character === '{');
  }
  const body = source.slice(start + 1, -1);
  if (COMPILED_ASYNC.test(/\breturn\s+([\s\S]*)/.exec(body)?.[1] ?? '')) return 'new Promise()';
  const expression = [...collapseBrackets(body).matchAll(/\breturn\b([^;]*)/g)].at(-1)?.[1];
  return expression?.trim() ? normalize(expression) : undefined;
}

const isObservable = (value: unknown): value is object =>
  typeof value === 'object' && !!value && !isOpaque(value) && observableKind.matches(value);

/** TypeScript's `emitDecoratorMetadata` records the declared type of a decorated method. */
function inferFromMetadata(target: object, name: string): InferredReturn | undefined {
  const { getMetadata } = Reflect as { getMetadata?(key: string, target: object, member: string): unknown };
  const type = getMetadata?.('design:returntype', target, name);
  const prototype = readProperty(type, 'prototype');
  if (type === Promise) return { kind: 'promise' };
  if (isObservable(prototype)) return { kind: 'observable', sample: prototype };
  return [String, Number, Boolean, Array].some((primitive) => primitive === type) ? { kind: 'value' } : undefined;
}

/** Returns `undefined` if neither the declaration nor the source of `method` shows its kind. Runs no code of the app. */
function inferReturn(target: object, name: string, method: unknown, depth = 0): InferredReturn | undefined {
  const original = unwrap(method);
  if (typeof original !== 'function' || isOpaque(original) || depth > MAX_DELEGATION_DEPTH) return;
  if (Reflect.get(original, Symbol.toStringTag) === 'AsyncFunction') return { kind: 'promise' };
  const declared = isOpaque(target) ? undefined : inferFromMetadata(target, name);
  const expression = declared ? undefined : getReturnExpression(original);
  if (expression === undefined) return declared;
  if (PROMISE_EXPRESSION.test(expression) || COMPILED_ASYNC.test(expression)) return { kind: 'promise' };
  if (VALUE_EXPRESSION.test(expression)) return { kind: 'value' };
  const [, path, isCall] = MEMBER_EXPRESSION.exec(expression) ?? [];
  if (!path) return;
  const keys = path.slice(1).split('.');
  const key = keys.pop() as string;
  const owner = keys.reduce(readProperty, target);
  const member = readProperty(owner, key);
  if (isCall && isObservable(owner) && (key === 'pipe' || key === 'asObservable'))
    return { kind: 'observable', sample: owner };
  if (isCall) return inferReturn(owner as object, key, member, depth + 1);
  if (isPlainPromise(member)) return { kind: 'promise' };
  if (isObservable(member)) return { kind: 'observable', sample: member };
  return member === undefined || member === null ? undefined : { kind: 'value' };
}

const { apply } = Reflect;
const ignore = () => {};

/** What to wrap the outcome of a Stub or Fail rule in. With no member set, it is returned or thrown as it is. */
interface ResultShape {
  isPromise?: boolean;
  kind?: ResultKind;
  imitate?: StubFactory | undefined;
}

/** Creates an interceptor that delays the settlement of the method's promise, or the start of a lazy result. */
export function createDelayInterceptor(
  rule: RuleRecord,
  advisedMethod: AdvisedMethod,
  stats: MethodStats,
  onHit: () => void,
  io: IoRecorder,
): Interceptor {
  const isPromise = createPromiseCheck();
  /**
   * In a page, the delay counts as a pending response, so that the interaction waits for it and owns the request that
   * follows.
   */
  function delayWork(ms: number): Promise<void> | undefined {
    const timer = startDelay(rule, ms);
    const wait = timer && io.awaitResponse();
    return wait ? timer.then(() => wait.resume()()) : timer;
  }
  return (proceed, self, args) => {
    const result = apply(proceed, self, args);
    if (overhead.isActive) return result;
    return runUnobserved(() => {
      if (!isPromise(result)) {
        const kind = getResultKind(result);
        const lazy = result as object;
        if (kind && canObserveResult(kind, lazy)) {
          const ms = rule.getSetting() as number;
          stats.noteResult(kind, lazy);
          onHit();
          return kind.delay(lazy, () => delayWork(ms));
        }
        const description = kind
          ? 'a Subject, a view of one, or a frozen object, which cannot be delayed'
          : 'no plain promise, so there was nothing to delay';
        addRuleNote(rule, `${stats.label} returned ${description}.`);
        return result;
      }
      stats.givesPromises = true;
      const ms = rule.getSetting() as number;
      const { returnsNewPromise: givesNewPromise } = advisedMethod;
      onHit();
      if (!givesNewPromise && !isZonePromise(result)) return postponePromise(result, () => startDelay(rule, ms));
      const wasHandled = isZonePromise(result) && isZonePromiseHandled(result);
      const delayed = result.finally(() => startDelay(rule, ms));
      if (givesNewPromise) return derivePromise(delayed);
      // If the app has handled the original promise, the delayed one must not cause an unhandled rejection.
      if (wasHandled) addOwnReaction(delayed, ignore, ignore);
      return delayed;
    });
  };
}

function startDelay(rule: RuleRecord, ms: number): Promise<void> | undefined {
  if (rule.isDisabled) return;
  return new Promise((resolve) => {
    const release = () => {
      clearTimeout(timer);
      rule.pendingReleases.delete(release);
      resolve();
    };
    const timer = setTimeout(release, ms);
    rule.pendingReleases.add(release);
  });
}

/**
 * Creates an interceptor that throws or returns without calling the method. The result has the kind in the rule's
 * `returns`, or else the inferred kind.
 */
export function createReplaceInterceptor(
  rule: RuleRecord,
  advisedMethod: AdvisedMethod,
  stats: MethodStats,
  onHit: () => void,
): Interceptor {
  const isFailure = rule.rule.action === 'fail';
  const isGenerator = Reflect.get(unwrap(advisedMethod.method), Symbol.toStringTag) === 'AsyncGeneratorFunction';
  const hasReturned = stats.calls > stats.errors;
  let inferred: InferredReturn | undefined;

  function getShape(): ResultShape | undefined {
    const { returns } = rule.rule;
    const { givesPromises, resultKind, imitate } = stats;
    if (returns === 'value' || returns === 'promise') return { isPromise: returns === 'promise' };
    if (isGenerator && !returns) return { kind: asyncGeneratorKind, imitate: createGeneratorStub };
    // Inferred at the first call, because the method's dependencies may be injected after the rule is applied.
    inferred ??= inferReturn(advisedMethod.target, advisedMethod.name, advisedMethod.method);
    const sampled = inferred?.sample && observableKind.createStubFactory(inferred.sample);
    if (returns === 'observable') return { kind: observableKind, imitate: sampled ?? observableStubFactory };
    const isPromise = givesPromises || rule.givePromises.includes(stats.label);
    if (resultKind) return { isPromise: isPromise || advisedMethod.returnsNewPromise, kind: resultKind, imitate };
    if (isPromise || inferred?.kind === 'promise') return { isPromise: true };
    if (sampled) return { kind: observableKind, imitate: sampled };
    return inferred || hasReturned ? {} : undefined;
  }

  return (proceed, self, args) => {
    if (overhead.isActive) return apply(proceed, self, args);
    const outcome = isFailure ? new Error(rule.getSetting() as string) : rule.getSetting();
    onHit();
    const shape = runUnobserved(getShape);
    const { isPromise, kind, imitate } = shape ?? {};
    const outcomeKind = getResultKind(outcome);
    const createResult = () => (!imitate || outcomeKind === kind ? outcome : imitate(isFailure, outcome));
    if (isPromise) return derivePromise(isFailure ? Promise.reject(outcome) : Promise.resolve(createResult()));
    if (kind?.caveat) addRuleNote(rule, `${stats.label} ${kind.caveat}`);
    if (imitate) return createResult();
    if (kind && outcomeKind !== kind) {
      const message = `${stats.label} cannot return an Observable, because the Observable class is unknown. Time one call of any method that returns an Observable first.`;
      addRuleNote(rule, message);
      throw new TypeError(`Wirescope: ${message}`);
    }
    if (!shape && !outcomeKind && !isPlainPromise(outcome))
      addRuleNote(
        rule,
        `${stats.label} ${isFailure ? 'throws' : 'returns its value'} synchronously, because its kind of result is unknown. Set the rule's \`returns\` to "value", "promise" or "observable".`,
      );
    if (isFailure) throw outcome;
    return outcome;
  };
}

function addRuleNote(rule: RuleRecord, note: string): void {
  if (!rule.note && rule.fromCode) writeToConsole('warn', '%s', `Wirescope: ${note}`);
  rule.note ??= note;
}
