import type { ProceedingJoinpoint } from '../../aop/types.js';
import { explain } from '../../container/errors.js';
import type { Component } from '../../container/instantiation/component.js';
import { listAwaited } from '../../container/instantiation/wait-graph.js';
import { isObject } from '../../container/objects.js';
import {
  type Direct,
  type Facet,
  type PluginInstance,
  type Site,
  STEPS,
  type Step,
} from '../../container/plugins/plugin.js';
import { maskArguments, maskOutcome } from '../../redaction/calls.js';
import { redactForConsole } from '../../redaction/console-values.js';
import { createSearchPass } from '../../redaction/search.js';
import { REDACTED, secrets } from '../../redaction/secrets.js';
import { describeValue } from '../../utils/describe-value.js';
import { findDescriptor, listMethods, unwrap } from '../../utils/methods.js';
import { adviseUntilDestroyed } from './connections.js';

interface TraceOptions {
  /** Selects components by path. */
  filter?: string | RegExp | undefined;
  /** Selects methods; by default, all that do not start with `_`. */
  pointcut?: string | RegExp;
  /** The step from which calls are logged; by default `configure`. */
  step?: Step;
}

function createMatcher(pattern: string | RegExp = ''): (name: string) => boolean {
  return (name) => name.search(pattern) >= 0;
}

let callDepth = 0;

/** A listener that logs each call of a component's methods, indented by how deeply calls are nested. */
function createTraceListener({ filter, pointcut = /^[^_]/, step = 'configure' }: TraceOptions): Facet {
  if (!STEPS.includes(step))
    throw new TypeError(
      `\`trace.step\` of wire/debug must be one of ${STEPS.join(', ')}; received ${describeValue(step)}.`,
    );
  const run = (site: Site) => {
    const { target, path } = site;
    const isPlatformObject =
      target === console || Array.isArray(target) || (typeof Node === 'function' && target instanceof Node);
    if (!isObject(target) || isPlatformObject || !Object.isExtensible(target) || !createMatcher(filter)(path)) return;
    const methods = listMethods(target).filter(createMatcher(pointcut));
    const sources = new Map(methods.map((name) => [name, unwrap(findDescriptor(target, name)?.value)]));
    adviseUntilDestroyed(
      site,
      target,
      methods,
      { around: (call) => traceCall(path, call, sources.get(call.method)) },
      { origin: 'spec', label: 'wire/debug' },
    );
  };
  // `configure` precedes `init`, and includes methods that were set as properties.
  return { [step === 'create' || step === 'configure' ? step : `${step}:before`]: { run } };
}

function traceCall(path: string, call: ProceedingJoinpoint, source: unknown): unknown {
  const name = `${'. '.repeat(callDepth++)}${path}.${call.method}`;
  const { args, keys } = maskArguments({ name: call.method, value: source }, call.args);
  const startTime = performance.now();
  const logOutcome = (verb: string, outcome: unknown) =>
    console.log(
      '%s',
      `${name} ${verb} after ${Math.round(performance.now() - startTime)} ms`,
      redactForConsole(maskOutcome(call.method, keys, outcome, verb === 'threw')),
    );
  console.log('%s', `${name} called`, redactForConsole(args));
  try {
    const result = call.proceed();
    logOutcome('returned', result);
    return result;
  } catch (error) {
    logOutcome('threw', error);
    throw error;
  } finally {
    callDepth--;
  }
}

export interface DebugOptions {
  /** Logs every step of every component, and not only `ready` and `destroy`. */
  verbose?: boolean;
  /** Milliseconds after which unfinished wiring is reported. Wiring continues. */
  timeout?: number;
  /** Limits the log to components whose path matches. */
  filter?: string | RegExp;
  /** Logs method calls. */
  trace?: boolean | TraceOptions;
}

const MAX_REPORTED = 200;

/** Records the secrets in the component at `path`, and returns whether `target` as a whole is one. */
function learnSecrets(path: string, target: unknown, pass = createSearchPass(true)): boolean {
  secrets.collect(target, 'scoped', pass);
  return path.split('.').some((key) => secrets.isSecret(key, target, 'scoped', pass));
}

/** Logs wiring to the console. */
function debug({ verbose, timeout, filter, trace }: DebugOptions = {}): PluginInstance {
  const startTime = performance.now();
  const log = (text: string, ...values: unknown[]) =>
    console.log('%s', `[${Math.round(performance.now() - startTime)} ms] ${text}`, ...values.map(redactForConsole));
  const matches = createMatcher(filter);
  const timeoutMs = timeout || 5000;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const createEndListener = (report: (name: string, error: unknown) => void): Direct => ({
    run(site, error) {
      clearTimeout(timer);
      report((site as Component).context.name, error);
    },
  });

  const plugin: PluginInstance = {
    context: {
      initialize: {
        run(site) {
          const { context } = site as Component;
          log(`Context "${context.name}" init`);
          const heading = `Context "${context.name}" is not ready after ${timeoutMs} ms:`;
          timer = setTimeout(() => console.error('%s', heading + formatStates(context.slots.all)), timeoutMs);
        },
      },
      ready: createEndListener((name) => log(`Context "${name}" ready`)),
      error: createEndListener((name, error) =>
        console.error('%s', `Context "${name}" failed. ${explain(error)?.text ?? ''}`, redactForConsole(error)),
      ),
      destroy: createEndListener((name) => log(`Context "${name}" destroyed`)),
    },
  };
  for (const step of verbose ? STEPS : (['ready', 'destroy'] as const)) {
    plugin[`${step}:after`] = {
      run({ path, target }: Site) {
        if (matches(path)) log(`"${path}" ${step}`, learnSecrets(path, target) ? REDACTED : target);
        else secrets.deferSearch(target, false, learnSecrets.bind(undefined, path));
      },
    };
  }
  return trace ? { ...plugin, ...createTraceListener({ filter, ...(trace === true ? {} : trace) }) } : plugin;
}

function formatStates(components: Component[]): string {
  const unfinishedFirst = components.toSorted((a, b) => Number(b.state === 'wiring') - Number(a.state === 'wiring'));
  const lines = unfinishedFirst.slice(0, MAX_REPORTED).map((component) => {
    const awaited = listAwaited(component).map((other) => `"${other.path}"`);
    const waiting = `in its ${component.step} step${awaited.length ? `, waiting for ${awaited.join(', ')}` : ''}`;
    return `\n  "${component.path}": ${component.state === 'wiring' ? waiting : component.state}`;
  });
  return lines.join('') + (components.length > MAX_REPORTED ? `\n  and ${components.length - MAX_REPORTED} more` : '');
}

export default debug;
