export const ADVICE_KINDS = ['before', 'around', 'on', 'afterReturning', 'afterThrowing', 'after'] as const;
export type AdviceKind = (typeof ADVICE_KINDS)[number];

export type AdviceOrigin = 'spec' | 'annotation' | 'code' | 'panel';

/** The call being advised. */
export interface Joinpoint {
  target: unknown;
  method: string;
  args: unknown[];
  result?: unknown;
  exception?: unknown;
}

export interface ProceedingJoinpoint extends Joinpoint {
  /** Calls the method with these arguments, or with the original ones if there are none. */
  proceed(...args: unknown[]): unknown;
  proceedApply(args?: unknown[]): unknown;
  proceedCount(): number;
}

// Method signatures are bivariant, so advice may declare narrower parameter types.
export interface Aspect {
  before?(...args: unknown[]): unknown;
  around?(joinpoint: ProceedingJoinpoint): unknown;
  on?(...args: unknown[]): unknown;
  afterReturning?(result: unknown): unknown;
  afterThrowing?(error: unknown): unknown;
  after?(resultOrError: unknown): unknown;
}

/** Selects methods by name, by a list of names, by pattern, or by a function that returns names. */
export type Pointcut = string | readonly string[] | RegExp | ((target: never) => readonly string[]);

export interface Remover {
  remove(): void;
}

export type Method = (this: unknown, ...args: unknown[]) => unknown;
