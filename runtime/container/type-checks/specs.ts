// Compile-time checks of whole specs and overrides, and the reporting of their errors.

import type { Dictionary } from '../objects.js';
import type { CreatorOf, NestedLocation, SpecLocation, ValueOf } from '../specs/inference.js';
import type {
  Advice,
  AnyClass,
  AnyFunction,
  Definitions,
  Empty,
  ExpectedComponents,
  Factory,
  IsUnbounded,
  KnownKeys,
  Merge,
  MergeSpecs,
  NamesOf,
  Widened,
  WithoutIndexSignature,
} from '../specs/spec-types.js';
import type { CallErrors, StepErrors, TypeMismatch } from './calls.js';
import type { AdviceErrors, PipelineProblem, RefProblem } from './references.js';

/** An error and its key path in the spec. Each check evaluates to a union of these, or `never`. */
export interface Diagnostic<Keys = Path, Problem = unknown> {
  path: Keys;
  problem: Problem;
}

export type Path = unknown[];
export type Text<Key> = Key extends string | number ? `${Key}` : never;
export type Report<Keys, Problem> = [Problem] extends [never] ? never : Diagnostic<Keys, Problem>;

/** Whether `Name` is not a literal type, such as a string from a variable. */
export type IsNonLiteral<Name> = Record<never, never> extends Record<Name & string, 0> ? true : false;

/**
 * The parameter type: `Spec` itself, or `Spec` with a message in place of each invalid value. The compiler then reports
 * the value that does not match its message, and prints both. `infer` prevents it from evaluating every check before
 * `Spec` is known, which takes seconds.
 */
export type Checked<Spec, Errors> = [Errors] extends [never]
  ? Spec
  : [Errors] extends [infer Inferred]
    ? NoInfer<WithMessages<Spec, Inferred>>
    : never;

type WithMessages<T, Errors> = [Errors] extends [never]
  ? T
  : [Extract<Errors, Diagnostic<[]>>] extends [never]
    ? IsInline<T> extends true
      ? { [Key in keyof T]: WithMessages<T[Key], ErrorsUnder<Errors, Key>> }
      : ProblemOf<Errors>
    : ProblemOf<Extract<Errors, Diagnostic<[]>>>;

type ProblemOf<Errors> = Errors extends Diagnostic<Path, infer Problem> ? Problem : never;
type ErrorsUnder<Errors, Key> =
  Errors extends Diagnostic<[Key, ...infer Rest], infer Problem> ? Diagnostic<Rest, Problem> : never;

/**
 * Only values written inline in the call are inferred as readonly. The compiler cannot report a position inside others.
 */
type IsInline<T> = T extends readonly unknown[]
  ? true
  : [WritableKeys<T>] extends [keyof T]
    ? keyof T extends WritableKeys<T>
      ? false
      : true
    : true;
type WritableKeys<T> = {
  [Key in keyof T]-?: IsEqual<Pick<T, Key>, Readonly<Pick<T, Key>>> extends true ? never : Key;
}[keyof T];
type IsEqual<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

type RootLocation<Expected> = SpecLocation<[], Expected, never, [], true>;

/** The errors in `Spec`. In an array, each part overrides those before it. */
export type SpecErrors<Spec, Expected = Empty> = unknown extends Spec
  ? never
  : Spec extends readonly unknown[]
    ? PartErrors<Spec, Expected>
    : ScopeErrors<Spec, Definitions<Spec>, RootLocation<Expected>, []>;

type PartErrors<Parts, Expected> = Parts extends readonly [infer Only]
  ? ScopeErrors<Only, Definitions<Only>, RootLocation<Expected>, ['0']>
  : Parts extends readonly [...infer Earlier, infer Last]
    ? PartErrors<Earlier, Expected> | OverrideErrors<Earlier, Last, Expected, [`${Earlier['length']}`]>
    : never;

// Refs resolve to the types in `Base`, because an override may be a partial stub.
export type OverrideErrors<Base, Overrides, Expected = Empty, Keys extends Path = []> = ReplacementErrors<
  Definitions<Base>,
  Overrides,
  MergeSpecs<Definitions<Overrides>, Definitions<Base>>,
  Expected,
  Keys
>;

type ReplacementErrors<Base, Overrides, Scope, Expected, Keys extends Path> = unknown extends Overrides
  ? never
  : Overrides extends Dictionary
    ?
        | ScopeErrors<Overrides, Scope, RootLocation<Expected>, Keys>
        | {
            [Name in keyof Overrides]-?: Name extends NamesOf<WithoutIndexSignature<Overrides>>
              ? Name extends keyof Base | keyof ExternalComponents<Base, Expected>
                ? Report<
                    [...Keys, Name],
                    OverrideProblem<
                      Name,
                      ValueOf<
                        Overrides[Name],
                        SpecLocation<[Scope], ExternalComponents<Scope, Expected>, Name, [], true>
                      >,
                      Replaced<Name, Base, ExternalComponents<Base, Expected>>
                    >
                  >
                : Diagnostic<
                    [...Keys, Name],
                    `There is no '${Text<Name>}' to override. To add components, use $imports`
                  >
              : never;
          }[keyof Overrides]
    : never;

type ExternalComponents<Scope, Expected> = ExpectedComponents<Scope> & Expected;
type Replaced<Name, Base, Parent> = Name extends KnownKeys<Base> & keyof Base
  ? Loose<ValueOf<Base[Name], SpecLocation<[Base], Parent, Name, [], true>>, Base[Name]>
  : Name extends keyof Parent
    ? Parent[Name]
    : unknown;

/**
 * Data may be replaced by data of the same widened type, and `null` by anything. A `create` result keeps its declared
 * type.
 */
type Loose<T, Definition> = Definition extends { create: unknown } ? T : Kind<T>;
type Kind<T> = [T] extends [null | undefined] ? unknown : KindOfEach<T>;
type KindOfEach<T> = T extends AnyFunction | AnyClass
  ? T
  : T extends readonly (infer Item)[]
    ? readonly Kind<Item>[]
    : T extends Dictionary
      ? { [Key in keyof T]: Kind<T[Key]> }
      : Widened<T>;

type OverrideProblem<Name, Actual, Required> = [keyof Required, Actual] extends [never, object]
  ? never
  : TypeMismatch<Actual, Required, `The override of '${Text<Name>}'`>;

/** `Spec` with its expected components recorded under `$expects`. */
export type WithExpected<Spec, Expected> = Spec extends readonly [infer First, ...infer Rest]
  ? readonly [WithExpected<First, Expected>, ...Rest]
  : Spec & { readonly $expects?: Expected };

/** The errors in `Part` of a spec, whose refs resolve in all of `Scope`. */
type ScopeErrors<Part, Scope, At extends SpecLocation, Keys extends Path> = unknown extends Part
  ? never
  : Part extends readonly unknown[]
    ? { [Index in keyof Part]: ScopeErrors<Part[Index], Scope, At, [...Keys, Index]> }[number]
    : Part extends Dictionary
      ? {
          [Name in keyof Part]-?: Name extends NamesOf<Part>
            ? ValueErrors<
                Part[Name],
                WithConsumerScope<Part[Name], NestedLocation<Scope, Name, WithExpectedComponents<Scope, At>>>,
                [...Keys, Name]
              >
            : never;
        }[keyof Part]
      : never;

type WithExpectedComponents<Scope, At extends SpecLocation> = SpecLocation<
  At['scopes'],
  Merge<ExpectedComponents<Scope>, At['parent']>,
  At['self'],
  [],
  true
>;

/** A scoped component also resolves names from its consumer's context, which is unknown. */
type WithConsumerScope<Definition, At extends SpecLocation> = Definition extends { $lifetime: 'scoped' }
  ? SpecLocation<[...At['scopes'], Dictionary], At['parent'], At['self'], [], true>
  : At;

/** Definitions nested more deeply are not checked. */
type MaxDepth = 16;

type ValueErrors<Definition, At extends SpecLocation, Keys extends Path> = unknown extends Definition
  ? never
  : Keys['length'] extends MaxDepth
    ? never
    : Definition extends readonly unknown[]
      ? ItemErrors<Definition, At, Keys>
      : Definition extends Dictionary
        ? true extends IsUnbounded<Definition, At['scopes'][number]>
          ? never
          : Definition extends { $ref: infer Ref }
            ? Report<[...Keys, '$ref'], RefProblem<Ref, At>>
            : [keyof Definition & Factory] extends [never]
              ? ScopeErrors<Definition, Definitions<Definition>, At, Keys>
              : {
                  [Key in keyof Definition]-?: KeyErrors<
                    Key,
                    Definition[Key],
                    ValueOf<Definition, At>,
                    At,
                    [...Keys, Key]
                  >;
                }[keyof Definition]
        : never;

/** Checks the items of an array, or the values of an object that is not a scope. */
type ItemErrors<Target, At extends SpecLocation, Keys extends Path> = Target extends readonly unknown[]
  ? number extends Target['length']
    ? never
    : { [Index in keyof Target]: ValueErrors<Target[Index], At, [...Keys, Index]> }[number]
  : Target extends Dictionary
    ? { [Key in keyof Target]-?: ValueErrors<Target[Key], At, [...Keys, Key]> }[keyof Target]
    : never;

/** After `init`, a component's name resolves to the component itself. */
type AfterInit<At extends SpecLocation> = SpecLocation<At['scopes'], At['parent'], never, [], true>;

// Any other key belongs to a plugin, and is not checked.
type KeyErrors<Key, Option, Own, At extends SpecLocation, Keys extends Path> = unknown extends Option
  ? never
  : Key extends 'create'
    ? CreateErrors<Option, At, Keys>
    : Key extends 'module'
      ? SourceErrors<Option, At, Keys>
      : Key extends 'properties'
        ? ItemErrors<Option, At, Keys> | PropertyErrors<Option, Own, At, Keys>
        : Key extends 'init'
          ? StepErrors<Option, Own, At, Keys> | StepArgumentErrors<Option, At, Keys>
          : Key extends 'ready' | 'destroy'
            ? StepErrors<Option, Own, AfterInit<At>, Keys> | StepArgumentErrors<Option, AfterInit<At>, Keys>
            : Key extends Advice
              ? AdviceErrors<Key, Option, Own, AfterInit<At>, Keys>
              : Key extends 'prototype' | 'clone' | 'mixin' | 'introduce'
                ? NameOrSpecErrors<Option, At, Keys>
                : Key extends 'compose'
                  ? Option extends string
                    ? Report<Keys, PipelineProblem<Option, Empty, At, ''>>
                    : ValueErrors<Option, At, Keys>
                  : Key extends 'invoker' | 'render'
                    ? ItemErrors<Option, At, Keys>
                    : Key extends 'wire'
                      ? ChildErrors<Option, AfterInit<At>, Keys>
                      : Key extends '$lifetime'
                        ? LifetimeErrors<Option, Keys>
                        : never;

type LifetimeErrors<Option, Keys> = Option extends 'lazy' | 'transient' | 'scoped' | undefined
  ? never
  : IsNonLiteral<Option> extends true
    ? never
    : Diagnostic<Keys, "A lifetime is 'lazy', 'transient' or 'scoped'">;

type SourceErrors<Source, At extends SpecLocation, Keys extends Path> = Source extends { $ref: infer Ref }
  ? Report<[...Keys, '$ref'], RefProblem<Ref, At>>
  : never;

type CreateErrors<Option, At extends SpecLocation, Keys extends Path> =
  | (Option extends { module: infer Module }
      ? SourceErrors<Module, At, [...Keys, 'module']>
      : SourceErrors<Option, At, Keys>)
  | (Option extends { args: infer Args } & ({ module: unknown } | { $ref: unknown })
      ? ValueErrors<Args, At, [...Keys, 'args']> | CallErrors<CreatorOf<Option, At>, Args, At, [...Keys, 'args']>
      : CallErrors<CreatorOf<Option, At>, [], At, Keys>);

type StepArgumentErrors<Calls, At extends SpecLocation, Keys extends Path> = Calls extends readonly unknown[]
  ? { [Index in keyof Calls]: ItemErrors<Calls[Index], At, [...Keys, Index]> }[number]
  : ItemErrors<Calls, At, Keys>;

// A property that the class does not declare is added. Plain objects are not checked, because their property types are
// only inferred from initial values.
type PropertyErrors<Option, Own, At extends SpecLocation, Keys extends Path> = Own extends Dictionary
  ? never
  : {
      [Key in keyof Option]-?: Key extends keyof Own
        ? Report<[...Keys, Key], TypeMismatch<ValueOf<Option[Key], At>, Own[Key], `Property '${Text<Key>}'`>>
        : never;
    }[keyof Option];

/** In a position that requires a component, a string is a component name. */
type NameOrSpecErrors<Option, At extends SpecLocation, Keys extends Path> = unknown extends Option
  ? never
  : Option extends string
    ? Report<Keys, RefProblem<Option, At>>
    : Option extends readonly unknown[]
      ? { [Index in keyof Option]: NameOrSpecErrors<Option[Index], At, [...Keys, Index]> }[number]
      : ValueErrors<Option, At, Keys>;

type ChildErrors<Child, At extends SpecLocation, Keys extends Path> = Child extends { spec: infer Spec }
  ?
      | ScopeErrors<Spec, Definitions<[Deferred<Child>, Spec, Provided<Child>]>, At, [...Keys, 'spec']>
      | ScopeErrors<Provided<Child>, Provided<Child>, At, [...Keys, 'provide']>
  : ScopeErrors<Child, Definitions<Child>, At, Keys>;

type Provided<Child> = Child extends { provide: infer Extra } ? Extra : Empty;
/** Each call of a deferred child may provide more components. */
type Deferred<Child> = Child extends { defer: true } ? Dictionary : Empty;
