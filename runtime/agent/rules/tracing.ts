import type { AdvisedMethod, Interceptor } from '../../aop/advised-method.js';
import { derivePromise, isObserved, observePromise } from '../../aop/promise-observer.js';
import type { AsyncWork } from '../../aop/results/kind.js';
import { createPromiseCheck } from '../../aop/results/promises.js';
import { canObserveResult, createKindCheck, observeLazyResult } from '../../aop/results/results.js';
import { maskArguments } from '../../redaction/calls.js';
import { redactErrorText } from '../../redaction/database-errors.js';
import { redactDatabaseMessages } from '../../redaction/database-messages.js';
import { redactSecrets, secrets } from '../../redaction/secrets.js';
import { writeToConsole } from '../../utils/console.js';
import { describeValue } from '../../utils/describe-value.js';
import { getTypeName } from '../../utils/reflection.js';
import { overhead, runUnobserved } from '../clock.js';
import type { MethodStats } from '../profiler/calls/method-stats.js';
import type { RuleRecord } from './rule-record.js';

interface Exception {
  name: string;
  message: string;
  stack?: string;
  code?: string | number;
}

interface Span {
  recordException(exception: Exception | string): void;
  setAttribute?(key: string, value: string): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  end(): void;
}

/** The subset of OpenTelemetry's `Tracer` that the agent uses. */
export interface Tracer {
  startActiveSpan(name: string, options: { attributes: Record<string, string> }, run: (span: Span) => void): unknown;
}

export function checkTracer(tracer: Tracer): Tracer {
  if (typeof tracer?.startActiveSpan === 'function') return tracer;
  throw new TypeError(
    `\`tracer\` must be an OpenTelemetry tracer, such as trace.getTracer('app'); received ${describeValue(tracer)}.`,
  );
}

/** OpenTelemetry's `SpanStatusCode.ERROR`. */
const STATUS_ERROR = 2;

/**
 * Returns a redacted copy of `thrown`, since the app receives the original. Any object with a `message` counts as an
 * error, which covers errors from other realms. Runs no `toString` of the app.
 */
function toException(thrown: unknown): Exception | string {
  if (Object(thrown) !== thrown) return redactSecrets(redactDatabaseMessages(String(thrown)));
  const { name, message, stack, code } = thrown as Record<string, unknown>;
  if (typeof message !== 'string') return getTypeName(thrown);
  secrets.collect(thrown);
  return {
    name: typeof name === 'string' ? redactSecrets(name) : getTypeName(thrown),
    message: redactSecrets(redactErrorText(thrown, 'message', message)),
    ...(typeof stack === 'string' && { stack: redactSecrets(redactErrorText(thrown, 'stack', stack)) }),
    ...(typeof code === 'string' ? { code: redactSecrets(code) } : typeof code === 'number' && { code }),
  };
}

/** OpenTelemetry's `error.type` is the class of `thrown`, or `_OTHER` if it has none. */
function getErrorType(thrown: unknown): string {
  const type = getTypeName(thrown);
  return Object(thrown) === thrown && type !== 'Object' ? type : '_OTHER';
}

/** Creates an interceptor that runs each call in an active span. The tracer's errors never reach the app. */
export function createTraceInterceptor(
  rule: RuleRecord,
  advisedMethod: AdvisedMethod,
  stats: MethodStats,
  onHit: () => void,
): Interceptor {
  const { label } = stats;
  const name = runUnobserved(() => secrets.redact(label, true));
  const isPromise = createPromiseCheck();
  const owner = {};
  const getResultKind = createKindCheck();
  const { returnsNewPromise: givesNewPromise } = advisedMethod;
  const runGuarded = (work: () => unknown) => {
    try {
      runUnobserved(work);
    } catch (error) {
      if (!rule.note) writeToConsole('warn', 'Wirescope: the tracer threw.', error);
      rule.note = 'The tracer threw; see the console.';
    }
  };
  const end = (span: Span | undefined, args: unknown[], failed: boolean, outcome: unknown) => {
    if (failed) {
      runGuarded(() => {
        span?.setAttribute?.('error.type', getErrorType(outcome));
        // The message may quote a secret argument.
        maskArguments(stats, args);
        const exception = toException(outcome);
        span?.setStatus({ code: STATUS_ERROR, message: typeof exception === 'string' ? exception : exception.message });
        span?.recordException(exception);
      });
    }
    runGuarded(() => span?.end());
  };

  /** A span cannot be reactivated, and a lazy result may never start, so its work gets a separate span. */
  const createLazySpan = (args: unknown[]): AsyncWork | undefined => {
    const tracer = rule.getSetting() as Tracer | undefined;
    if (!tracer || rule.isDisabled) return;
    let span: Span | undefined;
    return {
      runInside<T>(code: () => T): T {
        let finish: (() => T) | undefined;
        const { isActive } = overhead;
        const run = (started?: Span) => {
          if (finish) return;
          span = started;
          const wasActive = overhead.isActive;
          overhead.isActive = isActive;
          try {
            const value = code();
            finish = () => value;
          } catch (error) {
            finish = () => {
              throw error;
            };
          } finally {
            overhead.isActive = wasActive;
          }
        };
        const attributes = { 'code.function.name': name, 'wirescope.phase': 'result' };
        runGuarded(() => tracer.startActiveSpan(name, { attributes }, run));
        run();
        return (finish as () => T)();
      },
      runOutside: (code) => code(),
      end: (failed, outcome) => end(span, args, failed, outcome),
    };
  };
  const endOrTrackResult = (span: Span | undefined, args: unknown[], failed: boolean, outcome: unknown) => {
    const kind = failed ? undefined : runUnobserved(() => getResultKind(outcome));
    const result = outcome as object;
    if (kind?.isEager && canObserveResult(kind, result)) {
      const work: AsyncWork = {
        runInside: (code) => code(),
        runOutside: (code) => code(),
        end: (rejected, value) => end(span, args, rejected, value),
      };
      observeLazyResult(kind, result, owner, () => work);
      return;
    }
    end(span, args, failed, outcome);
    if (kind) observeLazyResult(kind, result, owner, () => createLazySpan(args));
  };

  return (proceed, self, args) => {
    const tracer = rule.getSetting() as Tracer | undefined;
    if (overhead.isActive || !tracer) return Reflect.apply(proceed, self, args);
    onHit();
    let execution: { span: Span | undefined; failed: boolean; outcome: unknown } | undefined;
    const run = (span?: Span) => {
      // A tracer that calls back late must not run the method twice.
      if (execution) return;
      const { isActive } = overhead;
      overhead.isActive = false;
      try {
        const result = Reflect.apply(proceed, self, args);
        // Derived here, so that the promise is created in the span's context, like the original.
        const isFresh = givesNewPromise && !isObserved(result) && isPromise(result);
        execution = { span, failed: false, outcome: isFresh ? derivePromise(result) : result };
      } catch (error) {
        execution = { span, failed: true, outcome: error };
      } finally {
        overhead.isActive = isActive;
      }
    };
    runGuarded(() => tracer.startActiveSpan(name, { attributes: { 'code.function.name': name } }, run));
    if (!execution) run();
    const { span, failed, outcome } = execution as NonNullable<typeof execution>;
    if (!failed && isPromise(outcome))
      observePromise(outcome, (rejected, value, isUnobserved) => {
        if (isUnobserved) runGuarded(() => span?.setAttribute?.('wirescope.wait', 'unmeasured'));
        endOrTrackResult(span, args, rejected, value);
      });
    else endOrTrackResult(span, args, failed, outcome);
    if (failed) throw outcome;
    return outcome;
  };
}
