/// <reference lib="esnext.disposable" preserve="true" />
// Infers the type of each component in a spec, and whether its creation is asynchronous.

import type { Context } from '../context/context-object.js';
import type { Dictionary } from '../objects.js';
import type {
  Advice,
  Definitions,
  Empty,
  ExactData,
  ExpectedComponents,
  Factory,
  IsUnbounded,
  Items,
  KnownKeys,
  Merge,
  NamesOf,
  OwnPlugins,
  Stages,
  Widened,
  WidenedData,
} from './spec-types.js';

/** The components of `Spec`, merged over those of `Parent`. */
export type Wired<Spec, Parent = Empty> = Components<Definitions<Spec>, Parent>;

type Components<Spec, Parent> = Merge<
  Parent,
  {
    -readonly [Name in keyof Spec as NamesOf<Spec, Name>]: Property<
      Spec[Name],
      SpecLocation<[Spec], ParentComponents<Spec, Parent>, Name, [], false>
    >;
  }
>;

/** The getter of an on-demand component returns a promise if its creation is asynchronous. */
type Property<Definition, At extends SpecLocation> = Definition extends { $lifetime: string }
  ? true extends IsAsync<Definition, At>
    ? ValueOf<Definition, At> | Promise<ValueOf<Definition, At>>
    : ValueOf<Definition, At>
  : ValueOf<Definition, At>;

type ParentComponents<Spec, Parent> =
  '$expects' extends KnownKeys<Spec> ? Merge<ExpectedComponents<Spec>, Parent> : Parent;

/**
 * The location of a definition: its scopes, innermost first; the parent context; its name; and the refs followed to it.
 * The checker sets `exact`, which keeps literal types narrow and replaces approximate types with `unknown`.
 */
export interface SpecLocation<
  Scopes extends unknown[] = unknown[],
  Parent = unknown,
  Self = unknown,
  Hops extends unknown[] = unknown[],
  IsExact = boolean,
> {
  scopes: Scopes;
  parent: Parent;
  self: Self;
  hops: Hops;
  exact: IsExact;
}

export type NestedLocation<Scope, Name, At extends SpecLocation> = SpecLocation<
  [Scope, ...At['scopes']],
  At['parent'],
  Name,
  At['hops'],
  At['exact']
>;
/** Takes no `SpecLocation`, so that all paths of one length to a component are one type, which the compiler caches. */
export type RefLocation<Scopes extends unknown[], Parent, Name, Hops extends unknown[], IsExact> = SpecLocation<
  Scopes,
  Parent,
  Name,
  Hops,
  IsExact
>;
type Inexact<T, At extends SpecLocation> = At['exact'] extends true ? unknown : T;

/** Looks up a global class by name, because a Node app does not have the DOM types. */
type Global<Name extends string> =
  typeof globalThis extends Record<Name, { prototype: infer Instance }> ? Instance : unknown;

// Only object literals extend Dictionary; class instances, which are values, do not.
export type ValueOf<Definition, At extends SpecLocation> = unknown extends Definition
  ? unknown
  : Definition extends PromiseLike<unknown>
    ? Awaited<Definition>
    : Definition extends readonly unknown[]
      ? Definition[number][] extends Definition
        ? ValueOf<Definition[number], At>[]
        : { -readonly [Index in keyof Definition]: ValueOf<Definition[Index], At> }
      : Definition extends Dictionary
        ? At['exact'] extends true
          ? WithFacets<FromObject<Definition, At>, Definition, At>
          : FromObject<Definition, At>
        : At['exact'] extends true
          ? Definition
          : Widened<Definition>;

/** Facets can add members that the component's class does not declare. */
type WithFacets<T, Definition, At extends SpecLocation> = Definition extends
  | { mixin: unknown }
  | { introduce: unknown }
  | { decorate: unknown }
  ? unknown
  : Definition extends { properties: infer Set }
    ? unknown extends T
      ? unknown
      : keyof Set extends keyof T
        ? T
        : T & { [Key in Exclude<keyof Set, keyof T>]: ValueOf<Set[Key], At> }
    : T;

type FromObject<Definition, At extends SpecLocation> = Definition extends { $ref: infer Ref }
  ? RefValue<Ref, At>
  : Definition extends { module: infer Module }
    ? ModuleValue<Module, At>
    : Definition extends { create: infer Source }
      ? CreatedValue<CreatorOf<Source, At>>
      : Definition extends { literal: infer Literal }
        ? At['exact'] extends true
          ? ExactData<Awaited<Literal>>
          : WidenedData<Awaited<Literal>>
        : Definition extends { prototype: infer Source } | { clone: infer Source }
          ? ClonedValue<Source, At>
          : Definition extends { wire: infer Child }
            ? ChildOf<Child, At>
            : Definition extends { compose: unknown } | { invoker: unknown }
              ? Inexact<(...args: unknown[]) => unknown, At>
              : Definition extends { render: unknown } | { element: unknown }
                ? Inexact<Global<'Element'>, At>
                : At['exact'] extends true
                  ? MayBeFactory<Definition, At> extends true
                    ? unknown
                    : Nested<Definitions<Definition>, At>
                  : Nested<Definitions<Definition>, At>;

type Nested<Scope, At extends SpecLocation> = {
  -readonly [Name in keyof Scope as Exclude<Name, '$lifetime' | '$expects'>]: At['exact'] extends true
    ? ValueOf<Scope[Name], NestedLocation<Scope, Name, At>>
    : Property<Scope[Name], NestedLocation<Scope, Name, At>>;
} & {};

/** A nested scope cannot be distinguished from a definition that uses the factory of a custom plugin. */
type MayBeFactory<Definition, At extends SpecLocation> = Definition extends
  | { init: unknown }
  | { ready: unknown }
  | { destroy: unknown }
  | { properties: unknown }
  ? true
  : [OwnPlugins<At['scopes'][number]>] extends [never]
    ? false
    : true;

export type ModuleValue<Module, At extends SpecLocation> = Module extends string
  ? unknown
  : Module extends { $ref: infer Ref }
    ? RefValue<Ref, At>
    : Awaited<Module>;

export type CreatorOf<Source, At extends SpecLocation> = Source extends { module: infer Module }
  ? Source extends { constructorName: infer Name } | { namedConstructor: infer Name }
    ? Member<ModuleValue<Module, At>, Name>
    : ModuleValue<Module, At>
  : ModuleValue<Source, At>;

type Result<T> = 0 extends 1 & T ? unknown : T extends void ? null : Awaited<T>;
type CreatedValue<Creator> = Creator extends abstract new (
  ...args: never[]
) => infer Instance
  ? Instance
  : Creator extends (...args: never[]) => infer Returned
    ? Result<Returned>
    : Creator;

type ClonedValue<Source, At extends SpecLocation> = Source extends string
  ? RefValue<Source, At>
  : Source extends { source: { $ref: infer Ref } }
    ? RefValue<Ref, At>
    : ValueOf<Source, At>;

type ContextOf<Spec, At extends SpecLocation> = Wired<
  Spec,
  Components<At['scopes'] extends [...unknown[], infer Top] ? Top : Empty, At['parent']>
>;
type Exported<Child> = '$exports' extends KnownKeys<Child> ? Member<Child, '$exports'> : Context<Child>;
type Provided<Spec, Child> = Child extends { provide: infer Extra } ? [Spec, Extra] : Spec;
type ChildOf<Child, At extends SpecLocation> = Child extends { spec: infer Spec }
  ? Child extends { defer: true }
    ? Inexact<(extra?: object | string) => Promise<Context<ContextOf<Spec, At> & Dictionary>>, At>
    : Child extends { waitParent: true }
      ? { promise: Promise<Exported<ContextOf<Provided<Spec, Child>, At>>> }
      : Exported<ContextOf<Provided<Spec, Child>, At>>
  : Exported<ContextOf<Child, At>>;

/** Beyond this many consecutive refs, as in a cycle, the type is `unknown`. */
type MaxRefDepth = 16;

export type RefValue<Ref, At extends SpecLocation> = At['hops']['length'] extends MaxRefDepth
  ? unknown
  : Ref extends `${infer Resolver}!${infer Id}`
    ? Inexact<ResolverValue<Resolver, Id>, At>
    : Ref extends `${infer Name}.${infer Path}`
      ? AtPath<Lookup<Name, At['scopes'], At>, Path>
      : Lookup<Ref, At['scopes'], At>;

type ResolverValue<Resolver, Id> = Id extends ''
  ? unknown
  : Resolver extends 'id' | 'dom' | 'first' | 'dom.first'
    ? Global<'Element'>
    : unknown;

/** A component's own name resolves to the one that it shadows. */
export type IsVisible<Name, Scope, Scopes extends unknown[], At extends SpecLocation> =
  Name extends Names<KnownKeys<Scope>>
    ? [Name, Scopes['length']] extends [At['self'], At['scopes']['length']]
      ? false
      : true
    : false;
type Names<Keys> = Keys extends number ? `${Keys}` : Keys;

type Lookup<Name, Scopes, At extends SpecLocation> = Scopes extends [infer Scope, ...infer Outer]
  ? IsVisible<Name, Scope, Scopes, At> extends true
    ? ValueOf<ScopeEntry<Scope, Name>, RefLocation<Scopes, At['parent'], Name, [...At['hops'], 0], At['exact']>>
    : Lookup<Name, Outer, At>
  : Member<At['parent'], Name>;

export type ScopeEntry<Scope, Name> = Name extends keyof Scope ? Scope[Name] : unknown;
export type Member<Target, Key> = Key extends keyof Target ? Awaited<Target[Key]> : unknown;
type AtPath<Target, Path> = Path extends `${infer Key}.${infer Rest}`
  ? AtPath<Member<Target, Key>, Rest>
  : Member<Target, Path>;

/** Includes `true` if wiring `Definition` may be asynchronous. */
export type IsAsync<Definition, At extends SpecLocation> = unknown extends Definition
  ? false
  : Definition extends PromiseLike<unknown>
    ? true
    : Definition extends readonly unknown[]
      ? number extends Definition['length']
        ? false
        : IsAsync<Definition[number], At>
      : Definition extends { $ref: infer Ref }
        ? IsRefAsync<Ref, At>
        : Definition extends Dictionary
          ? true extends IsUnbounded<Definition, At['scopes'][number]>
            ? false
            : [keyof Definition & Factory] extends [never]
              ? {
                  [Name in keyof Definition]: IsAsync<Definition[Name], NestedLocation<Definition, Name, At>>;
                }[keyof Definition]
              : { [Key in keyof Definition]: IsKeyAsync<Key, Definition[Key], Definition, At> }[keyof Definition]
          : false;

type IsKeyAsync<Key, Option, Definition, At extends SpecLocation> = Key extends 'create'
  ?
      | IsSourceAsync<Option extends { module: infer Module } ? Module : Option, At>
      | ReturnsPromise<CreatorOf<Option, At>>
      | (Option extends { args: infer Args } ? IsAsync<Args, At> : false)
  : Key extends 'module'
    ? IsSourceAsync<Option, At>
    : Key extends 'literal'
      ? Option extends PromiseLike<unknown>
        ? true
        : false
      : Key extends 'init' | 'ready'
        ? IsCallAsync<Items<Option>, ValueOf<Definition, At>, At>
        : Key extends 'properties' | 'render'
          ? IsAsync<Option[keyof Option], At>
          : Key extends 'prototype' | 'clone' | 'mixin' | 'introduce' | 'compose'
            ? IsRefAsync<Stages<Items<Option>>, At> | IsAsync<Option, At>
            : Key extends Advice
              ? IsRefAsync<Stages<keyof Option | Items<Option[keyof Option]>>, At>
              : Key extends 'wire'
                ? true
                : false;

type IsSourceAsync<Source, At extends SpecLocation> = Source extends string | PromiseLike<unknown>
  ? true
  : Source extends { $ref: infer Ref }
    ? IsRefAsync<Ref, At>
    : false;

type IsCallAsync<Call, Target, At extends SpecLocation> = unknown extends Target
  ? true
  : Call extends string
    ? string extends Call
      ? ReturnsPromise<Target[keyof Target]>
      : ReturnsPromise<Member<Target, Call>>
    : ReturnsPromise<Member<Target, keyof Call>> | IsAsync<Call[keyof Call], At>;

type ReturnsPromise<Callee> = Callee extends (...args: never[]) => infer Returned ? IsPromise<Returned> : false;
type IsPromise<T> = T extends PromiseLike<unknown> ? true : false;

/** A longer chain of lazy components is assumed to be asynchronous. */
type MaxLazyDepth = 8;

/** A DOM query waits only during parsing, which finishes before any module script runs. */
type SyncResolver = 'wire' | 'id' | 'first' | 'all' | 'query' | 'dom' | `dom.${string}`;

type IsRefAsync<Ref, At extends SpecLocation> = Ref extends `${infer Resolver}!${string}`
  ? Resolver extends SyncResolver
    ? false
    : true
  : IsNameAsync<Ref extends `${infer Name}.${string}` ? Name : Ref, At['scopes'], At>;

// An eager component is ready by the time that the app can read a property.
type IsNameAsync<Name, Scopes, At extends SpecLocation> = Scopes extends [infer Scope, ...infer Outer]
  ? IsVisible<Name, Scope, Scopes, At> extends true
    ? ScopeEntry<Scope, Name> extends { $lifetime: string }
      ? At['hops']['length'] extends MaxLazyDepth
        ? true
        : IsAsync<ScopeEntry<Scope, Name>, RefLocation<Scopes, At['parent'], Name, [...At['hops'], 0], false>>
      : false
    : IsNameAsync<Name, Outer, At>
  : Name extends keyof At['parent']
    ? IsPromise<At['parent'][Name]>
    : false;
