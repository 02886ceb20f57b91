// The tables for advice, rules and value edits.
import { amount, flag, id, maybe, oneOf, optional, record, text } from '../schema.js';

/** One advice on one method of a component. */
export const advice = record({
  id,
  component: id,
  method: text,
  /** The kind as declared, such as `before`. */
  kind: text,
  origin: oneOf('spec', 'annotation', 'code', 'panel'),
  /** The name of the handler. */
  label: text,
  /** The index in the method's execution order. */
  order: amount,
  enabled: flag,
  /** The number of handler invocations. */
  hits: amount,
  /** The total time of those invocations, if it is measured. */
  time: optional(amount),
});

/** The result kinds that a `fail` or `stub` rule can declare. */
export const RETURN_KINDS = ['value', 'promise', 'observable'] as const;
export type ReturnKind = (typeof RETURN_KINDS)[number];

const ACTIONS: readonly string[] = ['time', 'log', 'pause', 'delay', 'fail', 'stub', 'trace'];

/** The fields of an `addRule` command. */
export const ruleFields = {
  action: oneOf(...ACTIONS),
  /**
   * The target: one component, or one context with its descendants. With neither, the rule applies to everything. In a
   * row, 0 denotes a target that does not currently exist.
   */
  component: maybe(id),
  context: maybe(id),
  /** Comma-separated names, where `*` matches any text and a leading `-` excludes. An empty pattern matches all. */
  componentPattern: text,
  methodPattern: text,
  /** Whether the rule persists across reloads. */
  keep: flag,
  /** Whether the rule also applies to functions stored in fields. */
  fields: optional(flag),
  /** The milliseconds of a delay, the message of a failure, or the JSON of a stub. */
  value: optional(text),
  /** Whether the rule is removed after the first call that it affects. */
  once: optional(flag),
  /** The kind of result of a failure or a stub. Without it, the agent infers the kind for each method. */
  returns: optional(oneOf(...RETURN_KINDS)),
};

/** A row of `rules`. */
export const rule = record({
  id,
  ...ruleFields,
  /** Keys for `component` and `context` that, unlike their ids, are stable across reloads. */
  componentKey: maybe(text),
  contextKey: maybe(text),
  /** The number of matched methods. A migrated recording may lack it. */
  matched: optional(amount),
  /** Whether the app's code added the rule, as opposed to a panel. */
  fromCode: optional(flag),
  /** A warning about the rule's effect, for display. */
  note: maybe(text),
});

/** A value that a client has written, and the app has not overwritten. */
export const edits = record({
  id,
  /** The component through which the value was accessed. */
  component: id,
  /** The client's path for the member, such as `cart.items[0].count`. */
  path: text,
  /** Previews of the written value, and of the value that undo restores. */
  value: text,
  original: text,
  /** The reason why undo failed. */
  note: optional(text),
});
