// Compile-time checks of refs, method names, pipelines and connections.

import type { Dictionary } from '../objects.js';
import type { IsVisible, RefValue, SpecLocation } from '../specs/inference.js';
import type { AnyFunction, Factory, KnownKeys, Stages } from '../specs/spec-types.js';
import type { IsNonLiteral, Path, Report, Text } from './specs.js';

/** Whether `Name` is declared, or may be declared by a part of the spec whose type is unknown. */
type MayResolve<Name, At extends SpecLocation> = true extends
  | IsNamed<Name, At>
  | IsOpen<At['scopes'][number] | At['parent']>
  ? true
  : false;

type IsOpen<Scope> = Scope extends unknown ? (string extends keyof Scope ? true : false) : never;

type IsNamed<Name, At extends SpecLocation> =
  Name extends KnownKeys<At['parent']> ? true : InScopes<Name, At['scopes'], At>;

type InScopes<Name, Scopes, At extends SpecLocation> = Scopes extends [infer Scope, ...infer Outer]
  ? IsVisible<Name, Scope, Scopes, At> extends true
    ? true
    : InScopes<Name, Outer, At>
  : false;

/** The error message for `Ref`, or `never`. */
export type RefProblem<Ref, At extends SpecLocation> = Ref extends `${string}!${string}`
  ? never
  : Ref extends string
    ? true extends IsNonLiteral<Ref> | IsNamed<Ref, At>
      ? never
      : Ref extends `${infer Name}.${infer Rest}`
        ? MayResolve<Name, At> extends true
          ? PathProblem<RefValue<Name, At>, Rest, Name>
          : `No component is named '${Name}'`
        : MayResolve<Ref, At> extends true
          ? never
          : `No component is named '${Ref}'`
    : never;

type PathProblem<Target, Rest extends string, Prefix extends string> = Rest extends `${infer Key}.${infer Remaining}`
  ? HasMember<Target, Key> extends true
    ? PathProblem<MemberOf<Target, Key>, Remaining, `${Prefix}.${Key}`>
    : `'${Prefix}' has no member '${Key}'`
  : HasMember<Target, Rest> extends true
    ? never
    : `'${Prefix}' has no member '${Rest}'`;

type HasMember<Target, Key extends string> = unknown extends Target
  ? true
  : true extends (
        Target extends unknown
          ? Key extends Text<keyof Target>
            ? true
            : unknown extends NonPublicMember<Target, Key>
              ? false
              : true
          : never
      )
    ? true
    : false;

/**
 * The type of the member `Key`, or `never`. `keyof` excludes `protected` and `private` members, which a spec can
 * access.
 */
type NonPublicMember<Target, Key extends string> = Target extends object
  ? (Target & Record<Key, unknown>)[Key]
  : unknown;

export type MemberOf<Target, Key> = unknown extends Target
  ? unknown
  : Target extends null | undefined
    ? never
    : Key extends keyof Target
      ? Awaited<Target[Key]>
      : unknown;

type HasMethod<Target, Key extends string> = unknown extends Target
  ? true
  : IsNonLiteral<Key> extends true
    ? true
    : HasMember<Target, Key> extends true
      ? MayBeCallable<MemberOf<Target, Key>>
      : false;

// biome-ignore lint/complexity/noBannedTypes: an app may have typed a member as Function
type FunctionLike = AnyFunction | Function;

type MayBeCallable<T> = unknown extends T ? true : [Extract<T, FunctionLike>] extends [never] ? false : true;

export type MethodProblem<Target, Method extends string, Owner extends string = 'This component'> =
  HasMethod<Target, Method> extends true ? never : `${Owner} has no method '${Method}'`;

/** Checks an advice facet, in the forms that `plugins/connections.ts` reads. */
export type AdviceErrors<Facet, Option, Own, At extends SpecLocation, Keys extends Path> = {
  [Key in keyof Option]-?: ConnectionErrors<Facet, Text<Key>, Option[Key], Own, At, [...Keys, Key]>;
}[keyof Option];

type ConnectionErrors<Facet, Key extends string, Option, Own, At extends SpecLocation, Keys extends Path> = [
  Option,
  IsSource<Key, At>,
] extends [Dictionary, true]
  ? [HasMethod<Own, Key>, IsNamed<Key, At>] extends [true, false]
    ? never
    : {
        [Event in keyof Option]-?:
          | Report<[...Keys, Event], EventProblem<Facet, RefValue<Key, At>, Text<Event>, `'${Key}'`>>
          | HandlerErrors<Option[Event], Own, At, [...Keys, Event]>;
      }[keyof Option]
  : Report<Keys, SourceProblem<Facet, Key, Own, At>> | HandlerErrors<Option, Own, At, Keys>;

type IsSource<Key, At extends SpecLocation> = Key extends `${string}!${string}` ? true : MayResolve<Key, At>;

type SourceProblem<Facet, Key extends string, Own, At extends SpecLocation> = [EventProblem<Facet, Own, Key>] extends [
  never,
]
  ? [Facet, Key] extends [Exclude<Facet, 'on'>, `${string}.${string}`]
    ? unknown extends Own
      ? DottedProblem<Key, At>
      : never
    : never
  : Key extends `${string}.${string}`
    ? SplitAtLastDot<Key> extends [infer Target extends string, infer Event extends string]
      ? RefProblem<Target, At> | EventProblem<Facet, RefValue<Target, At>, Event, `'${Target}'`>
      : never
    : EventProblem<Facet, Own, Key>;

/** On a node, `on` names DOM events. */
type EventProblem<Facet, Source, Event extends string, Owner extends string = 'This component'> = [
  Facet,
  NonNullable<Source>,
] extends ['on', { nodeType: number } | { document: unknown } | ArrayLike<unknown>]
  ? never
  : MethodProblem<Source, Event, Owner>;

type HandlerErrors<
  Option,
  Receiver,
  At extends SpecLocation,
  Keys extends Path,
  Owner extends string = 'This component',
> = unknown extends Option
  ? never
  : Option extends string
    ? Report<Keys, PipelineProblem<Option, Receiver, At, Owner>>
    : Option extends readonly unknown[]
      ? { [Index in keyof Option]: HandlerErrors<Option[Index], Receiver, At, [...Keys, Index], Owner> }[number]
      : Option extends { $ref: infer Ref }
        ? Report<[...Keys, '$ref'], RefProblem<Ref, At>>
        : Option extends Dictionary
          ? [keyof Option & Factory] extends [never]
            ? {
                [Name in keyof Option]-?:
                  | Report<[...Keys, Name], RefProblem<Name, At>>
                  | HandlerErrors<Option[Name], RefValue<Name, At>, At, [...Keys, Name], `'${Text<Name>}'`>;
              }[keyof Option]
            : never
          : never;

export type PipelineProblem<Pipeline, Receiver, At extends SpecLocation, Owner extends string> = StageProblem<
  Stages<Pipeline>,
  Receiver,
  At,
  Owner
>;

type StageProblem<Stage, Receiver, At extends SpecLocation, Owner extends string> = Stage extends `${string}!${string}`
  ? never
  : Stage extends `${string}.${string}`
    ? IsNamed<Stage, At> extends true
      ? never
      : DottedProblem<Stage, At>
    : Stage extends string
      ? true extends IsNonLiteral<Stage> | HasMethod<Receiver, Stage>
        ? never
        : MayResolve<Stage, At> extends true
          ? MayBeCallable<RefValue<Stage, At>> extends true
            ? never
            : `'${Stage}' is not a function: name one of its methods`
          : Owner extends ''
            ? RefProblem<Stage, At>
            : `${Owner} has no method '${Stage}', and no component has that name`
      : never;

type DottedProblem<Name extends string, At extends SpecLocation> =
  SplitAtLastDot<Name> extends [infer Target extends string, infer Method extends string]
    ? RefProblem<Target, At> | MethodProblem<RefValue<Target, At>, Method, `'${Target}'`>
    : never;

type SplitAtLastDot<Name extends string, Before extends string = ''> = Name extends `${infer First}.${infer Rest}`
  ? Rest extends `${string}.${string}`
    ? SplitAtLastDot<Rest, `${Before}${First}.`>
    : [`${Before}${First}`, Rest]
  : never;
