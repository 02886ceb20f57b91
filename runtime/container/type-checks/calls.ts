// Compile-time checks of the arguments of constructors and lifecycle methods.

import type { Dictionary } from '../objects.js';
import type { SpecLocation, ValueOf } from '../specs/inference.js';
import type { AnyFunction } from '../specs/spec-types.js';
import type { MemberOf, MethodProblem } from './references.js';
import type { Diagnostic, Path, Report, Text } from './specs.js';

/** The parameters of each overload. The compiler can infer only as many overloads as are listed here. */
type Signatures<Callee> = Callee extends {
  new (...args: infer A): unknown;
  new (...args: infer B): unknown;
  new (...args: infer C): unknown;
  new (...args: infer D): unknown;
  new (...args: infer E): unknown;
  new (...args: infer F): unknown;
  new (...args: infer G): unknown;
  new (...args: infer H): unknown;
}
  ? A | B | C | D | E | F | G | H
  : Callee extends {
        (...args: infer A): unknown;
        (...args: infer B): unknown;
        (...args: infer C): unknown;
        (...args: infer D): unknown;
        (...args: infer E): unknown;
        (...args: infer F): unknown;
        (...args: infer G): unknown;
        (...args: infer H): unknown;
      }
    ? A | B | C | D | E | F | G | H
    : never;

/** `never` if any overload accepts `Args`. An array of unknown length is accepted. */
export type CallErrors<Callee, Args, At extends SpecLocation, Keys extends Path> = unknown extends Callee
  ? never
  : Args extends readonly unknown[]
    ? number extends Args['length']
      ? never
      : OverloadErrors<Signatures<Callee>, Args, At, Keys, true>
    : OverloadErrors<Signatures<Callee>, [Args], At, Keys, false>;

type OverloadErrors<
  Params,
  Args extends readonly unknown[],
  At extends SpecLocation,
  Keys extends Path,
  IsList,
> = true extends (
  Params extends unknown
    ? [ArgumentErrors<Params, Args, At, Keys, IsList>] extends [never]
      ? true
      : false
    : never
)
  ? never
  : ArgumentErrors<Params, Args, At, Keys, IsList>;

type ArgumentErrors<
  Params,
  Args extends readonly unknown[],
  At extends SpecLocation,
  Keys extends Path,
  IsList,
> = Params extends readonly unknown[]
  ? { [Index in keyof Args]: unknown } extends Readonly<MinimumArguments<Params>>
    ? {
        [Index in keyof Args]: Report<
          IsList extends true ? [...Keys, Index] : Keys,
          TypeMismatch<ValueOf<Args[Index], At>, Parameter<Params, Index>, Argument<Index>>
        >;
      }[number]
    : Diagnostic<Keys, `Too few arguments: ${Args['length']} given` & { parameters: Params }>
  : never;

/** Any tuple with at least the required length. Extra arguments are allowed. */
type MinimumArguments<Params> = Params extends readonly [unknown, ...infer Rest]
  ? [unknown, ...MinimumArguments<Rest>]
  : unknown[];
type Parameter<Params extends readonly unknown[], Index> = Index extends keyof Params
  ? Params[Index]
  : number extends Params['length']
    ? Params[number]
    : unknown;
type Ordinals = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
type Argument<Index> = Index extends keyof Ordinals ? `Argument ${Text<Ordinals[Index]>}` : 'An argument';

export type TypeMismatch<Actual, Expected, Subject extends string> =
  IsCompatible<Actual, Expected> extends true
    ? never
    : `${Subject} has the wrong type` & { expected: Expected; given: Actual };

/** Checks `init`, `ready` or `destroy`. */
export type StepErrors<Calls, Target, At extends SpecLocation, Keys extends Path> = unknown extends Calls
  ? never
  : Calls extends string
    ? Calls extends ''
      ? never
      : MethodErrors<Calls, [], Target, At, Keys>
    : Calls extends readonly unknown[]
      ? { [Index in keyof Calls]: StepErrors<Calls[Index], Target, At, [...Keys, Index]> }[number]
      : Calls extends Dictionary
        ? {
            [Method in keyof Calls]-?: MethodErrors<Text<Method>, Calls[Method], Target, At, [...Keys, Method]>;
          }[keyof Calls]
        : never;

type MethodErrors<Method extends string, Args, Target, At extends SpecLocation, Keys extends Path> = [
  MethodProblem<Target, Method>,
] extends [never]
  ? MaySpread<Args, ValueOf<Args, At>> extends true
    ? never
    : CallErrors<MemberOf<Target, Method>, Args, At, Keys>
  : Diagnostic<Keys, MethodProblem<Target, Method>>;

/** Unlike `create`, a step spreads an array that a single ref resolves to. */
type MaySpread<Args, Wired> = Args extends readonly unknown[]
  ? false
  : unknown extends Wired
    ? true
    : Wired extends readonly unknown[]
      ? true
      : false;

/**
 * Whether `Actual` can be used as `Expected` at run time. It is looser than assignability: `unknown` matches at any
 * depth, private members are ignored, and parameters may be narrower, because a generic class is seen with its type
 * arguments erased.
 */
type IsCompatible<Actual, Expected, Depth extends unknown[] = []> = unknown extends Actual
  ? true
  : [Actual] extends [Expected]
    ? true
    : Depth['length'] extends MaxDepth
      ? true
      : All<
          Actual extends unknown
            ? true extends IsCompatibleWithMember<Actual, Expected, [...Depth, 0]>
              ? true
              : false
            : never
        >;

type MaxDepth = 5;
type All<Results> = false extends Results ? false : true;

type IsCompatibleWithMember<Actual, Expected, Depth extends unknown[]> = Expected extends unknown
  ? Actual extends Expected
    ? true
    : Actual extends object
      ? Expected extends AnyFunction
        ? IsFunctionCompatible<Actual, Expected, Depth>
        : Expected extends readonly unknown[]
          ? IsListCompatible<Actual, Expected, Depth>
          : Expected extends object
            ? AreMembersCompatible<Actual, Expected, Depth>
            : false
      : false
  : never;

type IsFunctionCompatible<Actual, Expected, Depth extends unknown[]> = [Actual, Expected] extends [
  (...args: infer ActualParams) => infer ActualResult,
  (...args: infer ExpectedParams) => infer ExpectedResult,
]
  ? All<
      | ([ExpectedResult] extends [ReturnType<() => void>] ? true : IsCompatible<ActualResult, ExpectedResult, Depth>)
      | {
          [Index in keyof ActualParams]-?: Index extends keyof ExpectedParams
            ? IsBivariant<ActualParams[Index], ExpectedParams[Index], Depth>
            : true;
        }[number]
    >
  : false;

type IsBivariant<A, B, Depth extends unknown[]> = [A] extends [B] ? true : IsCompatible<B, A, Depth>;

type IsListCompatible<
  Actual,
  Expected extends readonly unknown[],
  Depth extends unknown[],
> = Actual extends readonly unknown[]
  ? Actual['length'] extends Expected['length']
    ? All<
        {
          [Index in keyof Actual]: IsCompatible<
            Actual[Index],
            Index extends keyof Expected ? Expected[Index] : Expected[number],
            Depth
          >;
        }[number]
      >
    : false
  : false;

type RequiredKeys<T> = keyof { [Key in keyof T as Record<never, never> extends Pick<T, Key> ? never : Key]: 0 };

type AreMembersCompatible<Actual, Expected, Depth extends unknown[]> = [keyof Actual & keyof Expected] extends [never]
  ? false
  : RequiredKeys<Expected> extends keyof Actual
    ? All<IsPropertyCompatible<Actual, Expected, keyof Actual & keyof Expected, Depth>>
    : false;

type IsPropertyCompatible<Actual, Expected, Key, Depth extends unknown[]> = Key extends keyof Actual & keyof Expected
  ? IsCompatible<Actual[Key], Expected[Key], Depth>
  : never;
