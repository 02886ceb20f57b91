// The tables for findings and errors.
import { amount, flag, id, list, maybe, openEnum, optional, record, text } from '../schema.js';
import { MAX_ITEMS } from './common.js';

/** A finding that an adapter reports or a migrated recording holds. `analysis/findings` derives all others. */
export const findings = record({
  id,
  /** The stable id of the rule that found it. */
  rule: text,
  /** Overrides the rule's severity. */
  severity: optional(openEnum('error', 'warning', 'note')),
  /** The title, which follows the subject's name. */
  kind: text,
  /** The subject: a context group, or a chain of components. */
  group: maybe(id),
  components: list(id, MAX_ITEMS),
  /** The explanation, for display. */
  reason: text,
  /** The stack trace at which the group's contexts were created. */
  stack: optional(maybe(text)),
});

/** An error that was thrown. */
export const problems = record({
  id,
  /** The context and the component that failed. */
  context: id,
  component: maybe(id),
  /** The identifier of the step that threw, by which baselines match it. `resolve` is a lookup, and `run` the process. */
  step: openEnum('create', 'resolve', 'run'),
  /** One of the codes in docs/errors.md. */
  code: maybe(text),
  message: text,
  /** The suggested fix. */
  mend: maybe(text),
  /** The error's stack trace. */
  stack: maybe(text),
  /** The resolution path, as component names, outermost first. */
  chain: list(text, MAX_ITEMS),
  /** The components of a dependency cycle. */
  cycle: list(id, MAX_ITEMS),
  /** For a false cycle: the name of the component that failed first, and its error message. */
  firstFailure: optional(record({ name: text, message: text })),
  /** The token that could not be resolved. The adapter API's `Unresolved` type documents the fields. */
  unresolved: optional(
    record({
      name: text,
      kind: text,
      /** Whether the error's message contains `name`. */
      isInMessage: optional(flag),
      searched: optional(list(text, MAX_ITEMS)),
      tokenId: optional(id),
      site: optional(record({ module: text, via: text, index: optional(amount), key: optional(text), isSelf: flag })),
      candidates: list(
        record({
          component: maybe(id),
          kind: text,
          match: openEnum('same', 'copy', 'name'),
          module: optional(record({ name: text, isVisible: flag, isExported: flag, isDynamic: flag })),
        }),
        MAX_ITEMS,
      ),
    }),
  ),
});
