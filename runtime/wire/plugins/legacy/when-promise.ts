type Handler = (outcome: never) => unknown;
type ErrorTest = ((error: unknown) => unknown) | (new (...args: never[]) => Error);

/** A native promise with the methods of when.js that code written for wire.js commonly calls. */
class WhenPromise<T = unknown> extends Promise<T> {
  /** With two arguments, `first` selects the errors to catch: an error class or a predicate. */
  // biome-ignore lint/suspicious/noExplicitAny: it must stay assignable to Promise's own signature
  override catch(first?: any, handler?: Handler): Promise<any> {
    if (!handler) return super.catch(first);
    const test: ErrorTest = first;
    const isClass = test === Error || test.prototype instanceof Error;
    return super.catch((error) => {
      if (isClass ? error instanceof test : (test as (error: unknown) => unknown)(error))
        return handler(error as never);
      throw error;
    });
  }

  otherwise(first?: unknown, handler?: Handler) {
    return this.catch(first, handler);
  }

  else(value: unknown) {
    return this.catch(() => value);
  }

  orElse(value: unknown) {
    return this.else(value);
  }

  ensure(cleanup: () => void) {
    return this.finally(cleanup);
  }

  always(handler: (outcome: unknown) => unknown) {
    return this.then(handler, handler);
  }

  yield(value: unknown) {
    return this.then(() => value);
  }

  tap(handler: (value: T) => unknown) {
    return this.then(handler).then(() => this);
  }

  spread(handler: (...values: unknown[]) => unknown) {
    return this.then((values) => Promise.all(values as unknown[])).then((values) => handler(...values));
  }

  delay(ms: number) {
    return this.then((value) => new Promise((resolve) => setTimeout(resolve, ms, value)));
  }

  timeout(ms: number, reason?: unknown) {
    return new WhenPromise<T>((resolve, reject) => {
      const expire = () =>
        reject(reason ?? Object.assign(new Error(`timed out after ${ms}ms`), { name: 'TimeoutError' }));
      const timer = setTimeout(expire, ms);
      this.then(resolve, reject).then(() => clearTimeout(timer));
    });
  }

  /** Ends a chain. An unhandled error is rethrown in a microtask, as an uncaught exception. */
  done(onValue?: (value: T) => unknown, onError?: (error: unknown) => unknown): void {
    this.then(onValue, onError).catch((error) =>
      queueMicrotask(() => {
        throw error;
      }),
    );
  }
}

export const withWhenMethods = <T>(promise: Promise<T>): Promise<T> => WhenPromise.resolve(promise);
