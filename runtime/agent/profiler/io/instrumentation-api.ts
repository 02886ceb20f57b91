/** Instruments one driver or client while timing is enabled. */
export interface Instrumentation {
  /** Matches the path of a CommonJS module, with forward slashes. Omitted if the instrumentation needs no module. */
  readonly file?: RegExp;
  /**
   * An alternative to `file`, for a driver whose queries are instances of a `Promise` subclass. `install` then receives
   * `prototype`.
   */
  isPromiseClass?(prototype: object): boolean;
  /** Called once for each loaded copy of the module. Returns a function that removes the patches. */
  install(io: IoRecorder, exports: unknown): (() => void) | undefined;
}

export interface IoDescriptor {
  /** The `performance.now()` start time, if the I/O is reported after it began. */
  start?: number;
  /** OpenTelemetry's identifier, such as `postgresql`, `redis` or `http`. */
  system: string;
  /** The statement or request, with placeholders for its values. */
  text: string;
  isPoolWait?: boolean;
  /**
   * For an outer layer, such as an ORM. The record is dropped if a driver's instrumentation reports the same `system`
   * meanwhile.
   */
  isFallback?: boolean;
  /** The connection's socket, for a driver that receives responses in query order. */
  socket?: unknown;
}

export interface IoOutcome {
  error?: unknown;
  status?: number;
  /** The `performance.now()` end time, if the I/O is reported after it ended. */
  end?: number;
}

export interface PendingIo {
  end(outcome?: IoOutcome): void;
  /**
   * Ends the I/O, or moves its end to the current time. A response body arrives after the status, and may never be
   * read.
   */
  extend(outcome?: IoOutcome): void;
}

export interface ResponseDescriptor {
  /** For a body read, the wait for its response. */
  after?: ResponseWait;
  /**
   * The target of the response's events. With `hasArrived`, it covers app listeners that run before the
   * instrumentation's.
   */
  target?: EventTarget;
  hasArrived?(): boolean;
}

export interface ResponseWait {
  /**
   * Attributes the running code to the request's initiator, until the microtasks after the returned function is called.
   */
  resume(): () => void;
}

/** The API to which an instrumentation reports. */
export interface IoRecorder {
  /** Returns `undefined` if the running code belongs to no operation. */
  begin(descriptor: IoDescriptor): PendingIo | undefined;
  /** In a page or worker, marks the active call and its interaction as waiting for a response. */
  awaitResponse(descriptor?: ResponseDescriptor): ResponseWait | undefined;
  /** Binds `callback` to the active call, regardless of the context in which a pool later runs it. */
  bind<Callback extends (...args: never[]) => unknown>(callback: Callback): Callback;
  /** Runs instrumentation code. Errors of `callback` never reach the app, and its duration is excluded from timing. */
  guard<T>(callback: () => T): T | undefined;
  /** Calls `listener` when `promise` settles, without marking it as handled. If that is unobservable, `outcome` is `promise`. */
  whenSettled(promise: Promise<unknown>, listener: (rejected: boolean, outcome: unknown) => void): void;
  /** For a new native promise: calls `listener` as it settles, and returns the promise that the app must receive. */
  relayPromise(promise: Promise<unknown>, listener: (rejected: boolean, outcome: unknown) => void): Promise<unknown>;
}
