import { describeValue } from '../utils/describe-value.js';
import type { Empty } from './specs/spec-types.js';
import type { Checked, OverrideErrors, SpecErrors, WithExpected } from './type-checks/specs.js';

type Source = object | string;
type Writable<T> = { -readonly [Key in keyof T]: T[Key] } & {};
type Refs<Args> = { -readonly [Index in keyof Args]: Args[Index] extends string ? { $ref: Args[Index] } : Args[Index] };

interface DefineExpecting<Expected> {
  <const Spec extends Source>(spec: Checked<Spec, SpecErrors<Spec, Expected>>): WithExpected<Spec, Expected>;
  <const Base extends Source, const Overrides extends object>(
    base: Checked<Base, SpecErrors<Base, Expected>>,
    overrides: Checked<Overrides, OverrideErrors<Base, Overrides, Expected>>,
  ): [WithExpected<Base, Expected>, Overrides];
}

/** Declares the components that a spec expects from other contexts: `defineSpec<{ db: Db }>()({ … })`. */
export function defineSpec<Expected extends object>(): DefineExpecting<Expected>;
/**
 * Returns `spec`, which the compiler checks. In an array, each part overrides those before it. Not checked: module ids,
 * `resolver!id`, `any`, strings from variables, plugins' keys, the members of a component with `mixin` or `introduce`,
 * and a property that the class does not declare.
 */
export function defineSpec<const Spec extends Source>(spec: Checked<Spec, SpecErrors<Spec>>): Spec;
/** Returns `[base, overrides]`. The compiler checks that each override is compatible with the component it replaces. */
export function defineSpec<const Base extends Source, const Overrides extends object>(
  base: Checked<Base, SpecErrors<Base>>,
  overrides: Checked<Overrides, OverrideErrors<Base, Overrides>>,
): [Base, Overrides];
export function defineSpec(...specs: unknown[]): unknown {
  assertArgument(specs.length < 3, 'arguments.length', 'at most 2', specs.length);
  for (const [index, spec] of specs.entries()) {
    const isSource = spec && (typeof spec === 'object' || typeof spec === 'string');
    assertArgument(isSource, index ? 'overrides' : 'spec', 'an object or a module id', spec);
  }
  return specs.length > 1 ? specs : (specs[0] ?? defineSpec);
}

/** Returns `{ $ref: name, ...options }`. `options` are passed to the resolver. */
export function ref<const Name extends string, const Options extends object = Empty>(
  name: Name,
  options?: Options,
): NoInfer<Writable<{ $ref: Name } & Options>>;
export function ref(name: string, options: object = {}): object {
  assertArgument(name && typeof name === 'string', 'name', 'a non-empty string', name);
  assertArgument(isOptions(options), 'options', 'an object', options);
  return { ...options, $ref: name };
}

/** Returns `{ create: { module, args }, ...facets }`. A string in `args` is a component name. */
export function create<
  const Module extends Source,
  const Args extends readonly unknown[] = [],
  const Facets extends object = Empty,
>(
  module: Module,
  args?: Args,
  facets?: Facets,
): NoInfer<Writable<{ create: { module: Module; args: Refs<Args> } } & Facets>>;
export function create(module: unknown, args: unknown = [], facets: object = {}): object {
  assertArgument(module, 'module', 'a class, function, object or module id', module);
  assertArgument(Array.isArray(args), 'args', 'an array', args);
  assertArgument(isOptions(facets), 'facets', 'an object', facets);
  return { create: { module, args: args.map((arg) => (typeof arg === 'string' ? ref(arg) : arg)) }, ...facets };
}

const isOptions = (value: unknown) => value && typeof value === 'object' && !Array.isArray(value);

function assertArgument(condition: unknown, parameter: string, expected: string, value: unknown): asserts condition {
  if (!condition) throw new TypeError(`\`${parameter}\` must be ${expected}; received ${describeValue(value)}.`);
}
