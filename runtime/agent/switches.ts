import { listOperations, type OperationTimes } from '../analysis/calls/operations.js';
import type { Finding } from '../analysis/findings/finding.js';
import { listFindings, toNamedFinding } from '../analysis/findings/index.js';
import { listRoutes, type Route } from '../analysis/routes.js';
import { createRowView } from '../analysis/view.js';
import type { Recording } from '../protocol/recording.js';
import { DEFAULT_FAILURE_MESSAGE, matchesPattern, validateDelay } from '../protocol/rules.js';
import { RETURN_KINDS, type ReturnKind } from '../protocol/tables/advice.js';
import { writeToConsole } from '../utils/console.js';
import { describeValue } from '../utils/describe-value.js';
import type { Agent } from './agent.js';
import type { ComponentRecord } from './model/components/component-record.js';
import { truncate } from './model/entity-store.js';
import { matchesComponentPattern } from './rules/rule-record.js';
import { MAX_RULES } from './rules/rules.js';
import { checkTracer, type Tracer } from './rules/tracing.js';

/** Case-insensitive patterns such as `get*, save`. An omitted pattern matches everything. */
export interface Selection {
  component?: string;
  method?: string;
  /**
   * Also selects functions stored in fields, whose identity then changes. A field that `method` names exactly is always
   * selected.
   */
  fields?: boolean;
}

/** A selection for fault injection. */
export interface WhatIfSelection extends Selection {
  /** Removes the rule after the first call that it affects. */
  once?: boolean;
}

/** A selection for advice that replaces the call. */
interface ReplacementSelection extends WhatIfSelection {
  /** The kind of result to return. By default it is inferred from each method's declaration, source and earlier calls. */
  returns?: ReturnKind;
}

export interface MethodTimes {
  component: string;
  method: string;
  calls: number;
  errors: number;
  /** The synchronous duration of the calls. All durations are in milliseconds. */
  total: number;
  self: number;
  /** The duration until the calls' promises settled. `selfElapsed` is the part that no timed callee covers. */
  elapsed: number;
  selfElapsed: number;
  /** The 95th percentile of the elapsed time per call. */
  p95: number;
  max: number;
  /** How many calls returned a promise that could not be observed. Their waits and rejections are not counted. */
  unmeasured?: number;
  /** Why the method is not timed although a rule matches it. */
  refused?: string;
}

/**
 * The panel's controls as an API. Methods that add a rule also cover later components, and return a function that
 * removes the rule.
 */
export interface Switches {
  time(selection?: Selection): () => void;
  log(selection?: Selection): () => void;
  pause(selection?: Selection): () => void;
  /** Delays the settlement of the selected methods' promises by `ms` milliseconds. */
  delay(selection: WhatIfSelection, ms: number): () => void;
  /** Makes the selected methods throw or reject with `message`, without running them. */
  fail(selection: ReplacementSelection, message?: string): () => void;
  /** Makes the selected methods return or resolve to `value`, without running them. */
  stub(selection: ReplacementSelection, value: unknown): () => void;
  /** Makes the selected methods emit spans through `tracer`, which defaults to the one passed to `inspect`. */
  trace(selection: Selection, tracer?: Tracer): () => void;
  /** Enables or disables the app's own advice, and returns the number of matches. */
  enableAdvice(selection: Selection & { label?: string }, enabled: boolean): number;
  /** Returns the statistics of each method. Same-named sibling contexts are aggregated in one row. */
  stats(selection?: Selection): MethodTimes[];
  /** Returns the findings of the Problems view, most severe first. */
  findings(): Finding[];
  /** Returns the retained requests, messages, jobs, interactions and top-level calls, oldest first. */
  operations(): OperationTimes[];
  /** The app's routes with their handlers and enhancers, sorted by kind, path and method. */
  routes(): Route[];
  /** Returns the recording that the panel's Export saves, for the whole app. */
  recording(): Recording;
}

/** With `onlyRecord`, the switches apply only to that component. */
export function createSwitches(agent: Agent, onlyRecord?: ComponentRecord): Switches {
  const isSelected = ({ component = '' }: Selection, record: ComponentRecord) =>
    onlyRecord ? record === onlyRecord : matchesComponentPattern(component, record);

  /** `displayValue` is the text that the panel shows for `setting`. */
  function addRule(action: string, selection: ReplacementSelection = {}, displayValue?: string, setting?: unknown) {
    if (typeof selection !== 'object' || !selection)
      throw new TypeError(
        `\`selection\` must be an object such as { component, method }; received ${describeValue(selection)}.`,
      );
    const { component = '', method = '', fields, once, returns } = selection;
    for (const [key, pattern] of Object.entries({ component, method }))
      if (typeof pattern !== 'string')
        throw new TypeError(
          `\`selection.${key}\` must be a string such as "get*, save"; received ${describeValue(pattern)}.`,
        );
    if (returns !== undefined && !RETURN_KINDS.includes(returns))
      throw new TypeError(
        `\`returns\` must be "value", "promise" or "observable"; received ${describeValue(returns)}.`,
      );
    const limits = {
      component: onlyRecord?.id ?? null,
      context: null,
      componentPattern: component,
      methodPattern: method,
    };
    const rule = {
      action,
      ...limits,
      keep: false,
      fields,
      once,
      returns,
      value: displayValue && truncate(displayValue, 200),
    };
    const ruleRecord = agent.rules.add(rule, { fromCode: true, getSetting: () => setting });
    if (!ruleRecord)
      throw new RangeError(
        `Cannot add the rule: its object was removed, or ${MAX_RULES} rules exist. Remove some first.`,
      );
    return () => {
      if (ruleRecord.hasSetting && !ruleRecord.isDisabled && !ruleRecord.hasMatched)
        writeToConsole(
          'warn',
          '%s',
          `Wirescope: ${action}(${JSON.stringify({ component, method })}) matched no method.`,
        );
      agent.rules.remove((other) => other === ruleRecord);
    };
  }

  return {
    time: (selection) => addRule('time', selection),
    log: (selection) => addRule('log', selection),
    pause: (selection) => addRule('pause', selection),
    delay: (selection, ms) => addRule('delay', selection, String(ms), validateDelay(ms)),
    fail(selection, message = DEFAULT_FAILURE_MESSAGE) {
      if (typeof message !== 'string')
        throw new TypeError(`\`message\` must be a string; received ${describeValue(message)}.`);
      return addRule('fail', selection, message, message);
    },
    stub: (selection, value) => addRule('stub', selection, agent.previewer.summarize(value), value),
    trace: (selection, tracer = agent.rules.tracer) =>
      addRule('trace', selection, undefined, checkTracer(tracer as Tracer)),
    enableAdvice({ method = '', label = '', ...selection }, enabled) {
      agent.model.update();
      const records = onlyRecord
        ? [onlyRecord]
        : [...agent.model.listComponents()].filter((record) => isSelected(selection, record));
      const matching = records
        .flatMap((record) => agent.advice.find(record))
        .filter((advice) => matchesPattern(method, advice.method) && matchesPattern(label, advice.label));
      for (const { id } of matching) agent.advice.enable(id, enabled, true);
      return matching.length;
    },
    operations: () => listOperations(createRowView(agent.createRecording().rows), onlyRecord?.id),
    findings() {
      const { rows, now } = agent.createRecording();
      const view = createRowView(rows);
      return listFindings(view, now)
        .filter(({ components }) => !onlyRecord || components.includes(onlyRecord.id))
        .map((finding) => toNamedFinding(view, finding));
    },
    routes: () => listRoutes(createRowView(agent.createRecording().rows), onlyRecord?.id),
    recording: () => agent.createRecording(),
    stats: (selection = {}) =>
      agent.interceptors.stats
        .all()
        .filter(
          ({ listed, record, name }) =>
            listed && isSelected(selection, record) && matchesPattern(selection.method ?? '', name),
        )
        .map((stats) => {
          const { calls, errors, total, self, elapsed, selfElapsed, p95, max, unmeasured, refused } = stats.row();
          const times = { total, self, elapsed, selfElapsed, p95, max };
          return {
            component: stats.record.path,
            method: stats.name,
            calls,
            errors,
            ...times,
            ...(unmeasured && { unmeasured }),
            ...(refused && { refused }),
          };
        }),
  };
}
