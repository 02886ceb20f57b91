// The state of one rule, its persisted form, and the matching of its component pattern.

import { FAULT_ACTIONS, MAX_ITEMS, type Row, type Rule } from '../../protocol/rows.js';
import { listExactNames, matchesPattern } from '../../protocol/rules.js';
import type { ComponentRecord } from '../model/components/component-record.js';
import { type Entity, truncate } from '../model/entity-store.js';
import type { MethodStats } from '../profiler/calls/method-stats.js';

/** A serializable rule. Its component and context are identified by key, because ids change on each page load. */
export interface NamedRule extends Omit<Rule, 'component' | 'context'> {
  componentKey: string | null;
  contextKey: string | null;
  /** Which of the root containers of one name the keys refer to. Without it, they refer to all. */
  rootIndex?: number | undefined;
}

export type PersistedRule = NamedRule & { givePromises?: string[] };

/** One rule and its runtime state. */
export class RuleRecord implements Entity<'rules'> {
  readonly table = 'rules';
  /** Whether its action takes a setting: a delay, a failure, a stub or a tracer. Such rules never share advice. */
  readonly hasSetting: boolean;
  readonly id: number;
  readonly rule: NamedRule;
  readonly exactNames: string[];
  /** Rules added from code belong to the app, and remain when the panel detaches. */
  fromCode = false;
  /** The ids of the latest component and context that the rule's keys matched, while those exist. */
  component: number | null = null;
  context: number | null = null;
  /** Returns the duration of a delay, the message of a failure, the value of a stub, or a tracer. */
  getSetting: () => unknown = () => undefined;
  /** Called when the rule affects a call. */
  onUse: (() => void) | undefined;
  /** Each function releases a promise that the rule is delaying. */
  readonly pendingReleases = new Set<() => void>();
  /** Whether the rule was removed explicitly, as opposed to consumed by `once`. */
  isDisabled = false;
  readonly matched = new Set<MethodStats>();
  /** Whether the rule has ever matched a method. */
  hasMatched = false;
  /** Whether the rule has ever affected a call. */
  hasActed = false;
  note: string | null = null;
  /** Why the first matching method that cannot be intercepted was skipped. */
  unreachableReason: string | null = null;
  /**
   * The methods that returned promises before a reload. The rule replaces their calls, so this cannot be observed
   * again.
   */
  givePromises: string[] = [];

  constructor(id: number, rule: NamedRule) {
    this.id = id;
    this.rule = rule;
    this.exactNames = listExactNames(rule.methodPattern);
    this.hasSetting = FAULT_ACTIONS.includes(rule.action) || rule.action === 'trace';
  }

  /** Returns the fields that restore the rule after a reload. */
  toPersisted(): PersistedRule {
    if (!FAULT_ACTIONS.includes(this.rule.action)) return this.rule;
    const observed = [...this.matched].filter(({ givesPromises }) => givesPromises).map(({ label }) => truncate(label));
    const givePromises = [...new Set([...this.givePromises, ...observed])].slice(0, MAX_ITEMS);
    return { ...this.rule, ...(givePromises.length && { givePromises }) };
  }

  /** A method that its router bypasses counts only after the rule has affected some call. */
  #countReachedMethods(): number {
    if (this.hasActed || !this.unreachableReason) return this.matched.size;
    return [...this.matched].filter(({ bypassed }) => !bypassed).length;
  }

  version(): number {
    return this.#countReachedMethods() * 4 + Number(!!this.unreachableReason) * 2 + Number(!!this.note);
  }

  row(): Row<'rules'> {
    const { rootIndex, ...rule } = this.rule;
    const { componentKey, contextKey, componentPattern, methodPattern } = rule;
    const note = [this.note, this.unreachableReason].filter(Boolean).join(' ');
    return {
      ...rule,
      id: this.id,
      // No row has the id 0. It means that the rule's component or context does not currently exist.
      component: this.component ?? (componentKey ? 0 : null),
      context: this.context ?? (contextKey ? 0 : null),
      componentKey: componentKey && truncate(componentKey),
      contextKey: contextKey && truncate(contextKey),
      componentPattern: truncate(componentPattern),
      methodPattern: truncate(methodPattern),
      ...(this.fromCode && { fromCode: true }),
      matched: this.#countReachedMethods(),
      note: note ? truncate(note) : null,
    };
  }
}

/**
 * Whether `pattern` matches the component's path, or exactly names one of its aliases. An instance's advice belongs to
 * its first owner, so that owner must match the aliases too.
 */
export function matchesComponentPattern(pattern: string, { path, aliasPaths }: ComponentRecord): boolean {
  if (matchesPattern(pattern, path)) return true;
  return !!aliasPaths && listExactNames(pattern.toLowerCase()).some((name) => aliasPaths.has(name));
}
