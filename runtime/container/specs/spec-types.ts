// Type-level utilities that normalize and merge specs and their data.

import type { Dictionary } from '../objects.js';

export type Empty = Record<never, never>;
type Flat<T> = { [Key in keyof T]: T[Key] } & {};
export type WithoutIndexSignature<T> = { [Key in keyof T as string extends Key ? never : Key]: T[Key] };
/** A conditional type, so that the compiler caches it for each spec instead of recomputing it for each ref. */
export type KnownKeys<T> = string extends keyof T ? keyof WithoutIndexSignature<T> : keyof T;
type Open<T> = string extends keyof T ? Dictionary : Empty;
/**
 * A spec of unknown type may replace any name, but the known names keep their types, as an app that merges specs
 * expects.
 */
export type Merge<Base, Override> = Flat<
  Omit<WithoutIndexSignature<Base>, KnownKeys<Override>> & WithoutIndexSignature<Override>
> &
  Open<Base> &
  Open<Override>;

/** Normalizes any form of `Spec` to one object of definitions. */
export type Definitions<Spec> = unknown extends Spec
  ? Dictionary
  : Spec extends PromiseLike<infer Inner>
    ? Definitions<Inner>
    : Spec extends readonly [...infer Earlier, infer Last]
      ? MergeSpecs<Definitions<Earlier>, Definitions<Last>>
      : Spec extends readonly []
        ? Empty
        : Spec extends string | readonly unknown[]
          ? Dictionary
          : Spec extends { $imports: infer Imports }
            ? MergeSpecs<Definitions<Imports>, Omit<Spec, '$imports'>>
            : Spec;

/** `$plugins` and `$expects` accumulate, whereas components override each other. */
export type MergeSpecs<Base, Override> = [Shared<Base, Override>] extends [never]
  ? Merge<Base, Override>
  : Merge<
      Merge<Base, Override>,
      {
        [Key in Shared<Base, Override>]: Key extends '$expects'
          ? ExpectedComponents<Base> & ExpectedComponents<Override>
          : PluginsOf<Base | Override>[];
      }
    >;
type Shared<Base, Override> = Extract<'$expects' | '$plugins', KnownKeys<Base> & KnownKeys<Override>>;

/** `$expects` exists only in the type of a spec, where `defineSpec<Expected>()` adds it. */
export type ExpectedComponents<Spec> =
  '$expects' extends KnownKeys<Spec> ? NonNullable<Spec['$expects' & keyof Spec]> : Empty;

type PluginsKey<Spec> = '$plugins' extends KnownKeys<Spec> ? '$plugins' : 'plugins';
/** The members of `Keys` that are component names. */
export type NamesOf<Spec, Keys = keyof Spec> = Exclude<Keys, PluginsKey<Spec> | '$expects' | '$imports'>;

type PluginsOf<Spec> = Spec extends { $plugins: infer List }
  ? Items<List>
  : Spec extends { plugins: infer List }
    ? Items<List>
    : never;
type BuiltIn = `wire/${string}` | `wirescope/${string}`;
export type OwnPlugins<Spec> = Exclude<PluginsOf<Spec>, BuiltIn | { module: BuiltIn }>;

/** Includes `true` if `T` has no fixed shape: it is a dictionary, or is recursive through `Enclosing`. */
export type IsUnbounded<T, Enclosing> = string extends keyof T
  ? true
  : Enclosing extends T
    ? [T] extends [Enclosing]
      ? string extends keyof Enclosing
        ? false
        : true
      : false
    : false;

export type Factory =
  'module' | 'create' | 'literal' | 'prototype' | 'clone' | 'wire' | 'compose' | 'invoker' | 'render' | 'element';
export type Advice =
  | 'before'
  | 'around'
  | 'on'
  | 'connect'
  | 'after'
  | `after${'Returning' | 'Throwing' | 'Fulfilling' | 'Resolving' | 'Rejecting' | 'Promise'}`;

/** The item type of an option that is a single value or an array. */
export type Items<T> = T extends readonly (infer Item)[] ? Item : T;

/** The stages of a pipeline such as `'parse | store.save'`. */
export type Stages<Text> = Text extends `${infer First}|${infer Rest}`
  ? Trimmed<First> | Stages<Rest>
  : Text extends string
    ? Trimmed<Text>
    : never;
type Space = ' ' | '\n' | '\t';
type Trimmed<Text> = Text extends `${Space}${infer Rest}`
  ? Trimmed<Rest>
  : Text extends `${infer Rest}${Space}`
    ? Trimmed<Rest>
    : Text;

export type AnyFunction = (...args: never[]) => unknown;
export type AnyClass = abstract new (...args: never[]) => unknown;

/**
 * Specs are inferred as `const` to preserve ref names. This widens their data to the types that a variable would have.
 */
export type WidenedData<T, Whole = T> = T extends AnyFunction | AnyClass
  ? T
  : T extends readonly []
    ? unknown[]
    : T extends unknown[]
      ? T
      : T extends readonly (infer Item)[]
        ? (Item extends unknown ? WidenedData<Item> : never)[]
        : T extends Dictionary
          ? { -readonly [Key in keyof T]: WidenedData<T[Key]> }
          : [Whole] extends [T]
            ? Widened<T>
            : T;

export type Widened<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends boolean
      ? boolean
      : T extends bigint
        ? bigint
        : T;

/** Data with its literal types preserved, and without the `readonly` that constant inference adds. */
export type ExactData<T> = T extends AnyFunction | AnyClass | unknown[]
  ? T
  : T extends readonly unknown[]
    ? number extends T['length']
      ? T
      : { -readonly [Key in keyof T]: ExactData<T[Key]> }
    : T extends Dictionary
      ? { -readonly [Key in keyof T]: ExactData<T[Key]> }
      : T;
