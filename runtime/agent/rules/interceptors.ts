// Installs the interceptors and advice that rules require, with a cache for repeated instances.

import {
  type Advice,
  type AdviceDescriptor,
  AdvisedMethod,
  getAdvisedMethods,
  type Interceptor,
} from '../../aop/advised-method.js';
import type { Method } from '../../aop/types.js';
import { listExactNames, matchesPattern } from '../../protocol/rules.js';
import { createHiddenField } from '../../utils/hidden-field.js';
import { unwrap } from '../../utils/methods.js';
import { dataProperty } from '../../utils/reflection.js';
import type { ComponentRecord } from '../model/components/component-record.js';
import type { EntityStore } from '../model/entity-store.js';
import type { CallDescriber } from '../profiler/calls/call-log.js';
import { type MethodStats, StatsRegistry } from '../profiler/calls/method-stats.js';
import { Profiler } from '../profiler/calls/profiler.js';
import type { IoRecorder } from '../profiler/io/instrumentation-api.js';
import { createDelayInterceptor, createReplaceInterceptor } from './fault-injection.js';
import { findPassedMethods, listInterceptableMembers, type MemberKind, SKIP_REASONS } from './method-discovery.js';
import { createPauseInterceptor } from './pause.js';
import { CapturedHandlers } from './route-handlers.js';
import type { RuleRecord } from './rule-record.js';
import { createTraceInterceptor } from './tracing.js';

/** The interceptors of a component's first instance under `rules`, which its later instances reuse. */
class CachedInterceptors {
  readonly rules: RuleRecord[];
  readonly #record: ComponentRecord;
  readonly #captured: CapturedHandlers;
  readonly #methods = new Map<string, { original: WeakRef<Method>; stats: MethodStats; interceptor: Interceptor }>();

  constructor(record: ComponentRecord, rules: RuleRecord[], captured: CapturedHandlers) {
    this.rules = rules;
    this.#record = record;
    this.#captured = captured;
  }

  add(advisedMethod: AdvisedMethod, stats: MethodStats, interceptor: Interceptor): void {
    if (advisedMethod.isInherited && !this.#captured.has(advisedMethod.original))
      this.#methods.set(advisedMethod.name, { original: new WeakRef(advisedMethod.original), stats, interceptor });
  }

  /** Returns `undefined` if the method differs from the first instance's, in which case the rules must be evaluated. */
  applyTo(target: object, name: string): AdvisedMethod | undefined {
    const cached = this.#methods.get(name);
    if (cached?.stats.record !== this.#record || !cached.stats.active || this.#record.bypassed?.has(name)) return;
    const original = cached.original.deref();
    const advisedMethod = Object.hasOwn(target, name)
      ? AdvisedMethod.find(target, name)
      : Object.isExtensible(target) &&
        original &&
        dataProperty(target, name) === original &&
        AdvisedMethod.getOrCreate(target, name);
    if (!advisedMethod || advisedMethod.advice.size || advisedMethod.original !== original) return;
    advisedMethod.setInterceptor(cached.interceptor);
    return advisedMethod;
  }
}

/** Avoids evaluating the same timing rules for each request-scoped instance. */
class InterceptorCache {
  readonly #captured: CapturedHandlers;
  #byRecord = new WeakMap<ComponentRecord, CachedInterceptors>();

  constructor(captured: CapturedHandlers) {
    this.#captured = captured;
  }

  /** Only timing is cached, because every other action adds separate advice to each object. */
  getOrCreate(record: ComponentRecord, rules: RuleRecord[]): CachedInterceptors | undefined {
    if (!record.hasManyInstances || !rules.length || rules.some(({ rule }) => rule.action !== 'time')) return;
    const cached = this.#byRecord.get(record);
    if (cached?.rules.length === rules.length && cached.rules.every((rule, index) => rule === rules[index]))
      return cached;
    const created = new CachedInterceptors(record, rules, this.#captured);
    this.#byRecord.set(record, created);
    return created;
  }

  clear(): void {
    this.#byRecord = new WeakMap();
  }
}

const FROZEN_REASON = 'the object is frozen or sealed, or the method is read-only';
const EXCLUDED_REASON = "you left it out to make timing cheaper, so its time counts as its callers' own";
const CLOSURE_REASON =
  'a router holds a reference to it that was taken earlier, and cannot be changed. Look the method up at each call, as in (...args) => controller.method(...args)';

/** The source of each advice that the agent added: one rule, or an action that several rules may share. */
const advicePurposes = createHiddenField<RuleRecord | string>();

/** Adds and removes the interceptors and advice that rules require. */
export class Interceptors {
  readonly profiler: Profiler;
  readonly stats: StatsRegistry;
  readonly captured = new CapturedHandlers();
  readonly cache = new InterceptorCache(this.captured);

  constructor(store: EntityStore, describer: CallDescriber) {
    this.profiler = new Profiler(store, describer);
    this.stats = new StatsRegistry(store, this.profiler.frames, this.profiler.operations.groups);
  }

  /**
   * Synchronizes the advice on each method of `target` with `rules`. Returns whether any method is intercepted.
   * `isLate` means that the app has already used `target`.
   */
  apply(record: ComponentRecord, target: object, rules: RuleRecord[], isLate = false): boolean {
    const previous = [...getAdvisedMethods(target)];
    const intercepted = new Set<AdvisedMethod>();
    const explicitNames: string[] = [];
    for (const { exactNames } of rules) explicitNames.push(...exactNames);
    const cached = this.cache.getOrCreate(record, rules);
    const candidates = rules.length
      ? listInterceptableMembers(target, record.isExternal, explicitNames)
      : new Map<string, MemberKind>();
    const passedMethods = isLate && !record.hasManyInstances ? findPassedMethods(target, candidates.keys()) : undefined;
    for (const [name, memberKind] of candidates) {
      const reused = memberKind === 'method' && cached?.applyTo(target, name);
      if (reused) {
        intercepted.add(reused);
        continue;
      }
      const matching = rules.filter(({ rule: { methodPattern } }) =>
        name === '*' && memberKind === 'proxy' ? !isExact(methodPattern) : matchesPattern(methodPattern, name),
      );
      const captureKind =
        matching.length && memberKind !== 'proxy' ? this.captured.getCaptureKind(target, name) : undefined;
      const bypass = record.bypassed?.get(name);
      const applicable = bypass
        ? []
        : matching.filter((rule) => captureKind === 'replaceable' || canIntercept(rule, name, memberKind));
      const advisedMethod = applicable.length ? tryAdviseMethod(target, name) : undefined;
      if (advisedMethod) {
        intercepted.add(advisedMethod);
        const interceptor = this.#applyRules(advisedMethod, record, applicable);
        if (captureKind) this.captured.redirect(advisedMethod);
        const stats = this.stats.for(record, name);
        stats.bypassed = captureKind === 'enclosed' ? CLOSURE_REASON : null;
        if (!previous.includes(advisedMethod)) stats.handedTo = captureKind ? undefined : passedMethods?.get(name);
        if (stats.bypassed) recordUnreachable(applicable, stats, stats.bypassed);
        if (interceptor && memberKind === 'method') cached?.add(advisedMethod, stats, interceptor);
      } else if (matching.length) {
        const defaultReason = applicable.length || memberKind === 'method' ? FROZEN_REASON : SKIP_REASONS[memberKind];
        const reason = bypass ?? (captureKind === 'enclosed' ? CLOSURE_REASON : defaultReason);
        const stats = this.stats.for(record, name);
        this.stats.list(stats, false, reason, reason === SKIP_REASONS.field);
        recordUnreachable(matching, stats, reason);
      }
    }
    // Restores the methods that no rule matches, or that the app has replaced.
    for (const advisedMethod of previous) {
      if (intercepted.has(advisedMethod)) continue;
      this.captured.restore(advisedMethod);
      for (const advice of advisedMethod.advice) if (advice.origin === 'panel') advisedMethod.remove(advice);
      advisedMethod.setInterceptor(undefined);
    }
    return intercepted.size > 0;
  }

  reset(): void {
    this.profiler.log.clear();
    this.stats.reset();
    this.restartCost();
  }

  restartCost(): void {
    this.profiler.cost.restart(this.stats.all());
  }

  #applyRules(advisedMethod: AdvisedMethod, record: ComponentRecord, rules: RuleRecord[]): Interceptor | undefined {
    const stats = this.stats.for(record, advisedMethod.name);
    const source = unwrap(advisedMethod.method);
    if (typeof source === 'function' && stats.source?.deref() !== source) stats.source = new WeakRef(source);
    const stale = [...advisedMethod.advice].filter(({ origin }) => origin === 'panel');
    const adviceByPurpose = new Map<RuleRecord | string, Advice>();
    let timed = false;
    for (const rule of rules) {
      const { action } = rule.rule;
      const purpose = rule.hasSetting ? rule : action;
      rule.matched.add(stats);
      rule.hasMatched = true;
      if (action === 'time') timed = !stats.isLeftOut;
      else if (!adviceByPurpose.has(purpose))
        adviceByPurpose.set(
          purpose,
          stale.find((advice) => advicePurposes.get(advice) === purpose) ??
            addRuleAdvice(advisedMethod, rule, stats, purpose, this.profiler.operations.io.reporter),
        );
    }
    const log = adviceByPurpose.get('log');
    const interceptor = timed || log ? this.profiler.createInterceptor(stats, record, timed, log) : undefined;
    advisedMethod.setInterceptor(interceptor);
    for (const advice of stale)
      if (adviceByPurpose.get(advicePurposes.get(advice) ?? '') !== advice) advisedMethod.remove(advice);
    if (timed) this.stats.list(stats, true, null);
    else if (stats.isLeftOut) this.stats.list(stats, false, EXCLUDED_REASON);
    return interceptor;
  }
}

function addRuleAdvice(
  advisedMethod: AdvisedMethod,
  rule: RuleRecord,
  stats: MethodStats,
  purpose: RuleRecord | string,
  io: IoRecorder,
): Advice {
  const { action, value = '' } = rule.rule;
  const onHit = () => {
    advice.counter.hits++;
    rule.hasActed = true;
    rule.onUse?.();
  };
  const factories: Record<string, () => Pick<AdviceDescriptor, 'kind' | 'run'>> = {
    log: () => ({ kind: 'switch' }),
    pause: () => ({ kind: 'inner', run: createPauseInterceptor(advisedMethod, onHit) }),
    trace: () => ({ kind: 'inner', run: createTraceInterceptor(rule, advisedMethod, stats, onHit) }),
    delay: () => ({ kind: 'inner', run: createDelayInterceptor(rule, advisedMethod, stats, onHit, io) }),
    fail: () => ({ kind: 'instead', run: createReplaceInterceptor(rule, advisedMethod, stats, onHit) }),
    stub: () => ({ kind: 'instead', run: createReplaceInterceptor(rule, advisedMethod, stats, onHit) }),
  };
  const label = action === 'delay' ? `${value} ms` : value;
  const advice = advisedMethod.add({
    ...factories[action]?.(),
    origin: 'panel',
    declaredAs: action,
    label,
  } as AdviceDescriptor);
  advicePurposes.set(advice, purpose);
  return advice;
}

function recordUnreachable(rules: RuleRecord[], { label }: MethodStats, reason: string): void {
  for (const rule of rules) if (rule.hasSetting) rule.unreachableReason ??= `It cannot reach ${label}: ${reason}.`;
}

const isExact = (pattern: string) => !!listExactNames(pattern).length && !pattern.includes('*');

function canIntercept({ rule: { fields }, exactNames }: RuleRecord, name: string, memberKind: MemberKind): boolean {
  if (memberKind === 'method' || (memberKind === 'field' && fields)) return true;
  return exactNames.some((exact) => exact.toLowerCase() === name.toLowerCase());
}

function tryAdviseMethod(target: object, name: string): AdvisedMethod | undefined {
  try {
    return AdvisedMethod.getOrCreate(target, name);
  } catch {
    return;
  }
}
