// The standard decorators, and `specOf`, which converts decorated classes to a spec.

import type { ProceedingJoinpoint } from '../aop/types.js';
import type { PluginInstance, Site } from '../container/index.js';
import { describeValue } from '../utils/describe-value.js';
import { addLifecycleMethod } from '../utils/methods.js';
import { type AnnotatedKind, AnnotatedObject, runSequentially } from './annotated.js';

type Constructor = abstract new (...args: never[]) => unknown;

export interface ComponentOptions {
  /** Defaults to the class name with a lower-case first letter. Set it if a minifier renames classes. */
  name?: string;
  /** The constructor dependencies, as component names or classes. */
  args?: (string | Constructor)[];
  lifetime?: 'lazy' | 'transient' | 'scoped';
}

const declarations = new WeakMap<Constructor, ComponentOptions & { name: string }>();

function getDeclaration(ctor: Constructor): ComponentOptions & { name: string } {
  const actual = declarations.get(ctor);
  if (actual) return actual;
  if (typeof ctor === 'function') throw new TypeError(`${ctor.name} is not a component. Put @component on the class.`);
  throw new TypeError(
    `Expected a component name or class; received ${describeValue(ctor)}. If it is imported, look for an import cycle.`,
  );
}

/** A subclass whose constructor declares no parameters forwards its arguments, so it inherits the parent's `args`. */
function getInheritedArgs(ctor: Constructor): ComponentOptions['args'] {
  for (let current = ctor; current.prototype && !declaresParameters(current);) {
    current = Object.getPrototypeOf(current);
    const args = declarations.get(current)?.args;
    if (args) return args;
  }
}

const declaresParameters = (ctor: Constructor) =>
  ctor.length > 0 || /[{};]\s*constructor\s*\(\s*[^\s.)]/.test(Function.prototype.toString.call(ctor));

const getComponentName = (ctor: Constructor) => getDeclaration(ctor).name;

/** Marks a class for `specOf`. */
export function component(ctor: Constructor, context: ClassDecoratorContext): void;
export function component(
  options?: string | ComponentOptions,
): (ctor: Constructor, context: ClassDecoratorContext) => void;
export function component(first?: Constructor | string | ComponentOptions, second?: ClassDecoratorContext): unknown {
  // biome-ignore lint/complexity/noArguments: only it tells `undefined` from nothing
  if (first === undefined && arguments.length) getDeclaration(first as never);
  const options = typeof first === 'string' ? { name: first } : typeof first === 'object' ? first : {};
  const decorate = (_: Constructor, context: ClassDecoratorContext | undefined) => {
    if (context?.kind !== 'class')
      throw new TypeError('@component belongs on a class, with experimentalDecorators off.');
    const name = options.name ?? context.name?.replace(/^./, (letter) => letter.toLowerCase());
    if (!name) throw new TypeError("An anonymous class needs a name, as in @component('cart').");
    // Initializers run after all class decorators, so `this` is the final class.
    context.addInitializer(function () {
      declarations.set(this, { ...options, name, args: options.args ?? getInheritedArgs(this) });
    });
  };
  return typeof first === 'function' ? decorate(first, second) : decorate;
}

/**
 * Classes are injected by name. Throws if the name of `expected` is bound to another `@component` class of that name; a
 * stub or a subclass is allowed.
 */
function assertNoNameCollision(expected: Constructor, site: Site): void {
  const name = getComponentName(expected);
  const actual: Constructor = Object(site.definitionOf(name)).create?.module;
  if (actual === expected || declarations.get(actual)?.name !== name || actual.prototype instanceof expected) return;
  const problem = `injects the class ${expected.name}, but "${name}" is another class of that name.`;
  throw site.error(
    'INVALID_SPEC',
    problem,
    "Rename one, as in @component('other'); or, to replace it, inject it by name.",
  );
}

type Effect = {
  step: 'configure' | 'configure:after' | 'initialize' | 'ready';
  key: string | symbol;
  apply(annotated: AnnotatedObject): unknown;
};
type MemberContext = Exclude<DecoratorContext, ClassDecoratorContext>;
type Settable = ClassFieldDecoratorContext | ClassAccessorDecoratorContext | ClassSetterDecoratorContext;
type AnyFunction = (...args: never[]) => unknown;

/** Recorded during construction, which covers inherited and private members without decorator metadata. */
const effectsByInstance = new WeakMap<object, Effect[]>();

function registerEffect(
  decorator: string,
  context: MemberContext,
  kinds: string[],
  step: Effect['step'],
  apply: Effect['apply'],
): void {
  if (typeof context !== 'object')
    throw new TypeError(
      `${decorator} was not used as a standard decorator. Check its parentheses, and that experimentalDecorators is off.`,
    );
  if (!kinds.includes(context.kind) || context.static) {
    throw new TypeError(
      `${decorator} cannot be on the ${context.static ? 'static ' : ''}${context.kind} ${String(context.name)}. Put it on an instance's ${kinds.join(' or ')}.`,
    );
  }
  // An override that repeats its parent's decorator must not make it apply twice.
  const key =
    context.private || !/^@(inject|postConstruct|ready|preDestroy)$/.test(decorator)
      ? Symbol()
      : `${decorator} ${String(context.name)}`;
  const isLifecycle = /^@(postConstruct|ready|preDestroy)$/.test(decorator);
  context.addInitializer(function (this: unknown) {
    if (isLifecycle) addLifecycleMethod(this as object, context.name);
    const others = (effectsByInstance.get(this as object) ?? []).filter((effect) => effect.key !== key);
    effectsByInstance.set(this as object, [...others, { step, key, apply }]);
  });
}

/**
 * Injects a component into a field, accessor or setter. `ref` is a component name or class, and defaults to the
 * member's name.
 */
export function inject(value: unknown, context: Settable): void;
export function inject(ref?: string | Constructor): (value: unknown, context: Settable) => void;
export function inject(...args: [unknown?, Settable?]) {
  const [first, second] = args;
  if (args.length === 1 && typeof first !== 'string' && typeof first !== 'function') getComponentName(first as never);
  const decorate = (ref: unknown, context: Settable) =>
    registerEffect('@inject', context, ['field', 'accessor', 'setter'], 'configure', (annotated) => {
      const name =
        typeof ref === 'function'
          ? getComponentName(ref as Constructor)
          : String(ref ?? context.name).replace(/^#/, '');
      if (typeof ref === 'function' && annotated.site) assertNoNameCollision(ref as Constructor, annotated.site);
      annotated.inject(name, '@inject', `the ${context.kind} ${String(context.name)}`, (resolved) =>
        context.access.set(annotated.object, resolved),
      );
    });
  return second ? decorate(undefined, second) : (_: unknown, context: Settable) => decorate(first, context);
}

const callMethod = (context: ClassMethodDecoratorContext, { object }: AnnotatedObject) =>
  context.access.get(object).call(object);

/** Calls and awaits the method after field injection, before the instance is injected into other components. */
export function postConstruct(_method: AnyFunction, context: ClassMethodDecoratorContext): void {
  registerEffect('@postConstruct', context, ['method'], 'initialize', (annotated) => callMethod(context, annotated));
}

/** Calls and awaits the method in the ready step, after connections are established. */
export function ready(_method: AnyFunction, context: ClassMethodDecoratorContext): void {
  registerEffect('@ready', context, ['method'], 'ready', (annotated) => callMethod(context, annotated));
}

/** Calls and awaits the method when the context is destroyed. */
export function preDestroy(_method: AnyFunction, context: ClassMethodDecoratorContext): void {
  // Cleanups run in reverse order, so registering after the advice runs the method before the advice is removed.
  registerEffect('@preDestroy', context, ['method'], 'configure:after', (annotated) =>
    annotated.site?.onDestroy(() => callMethod(context, annotated)),
  );
}

/**
 * Creates the decorator for `kind`. Its argument is a function, a function component's name, or `'component.method'`.
 */
function createAdviceDecorator<Advice extends AnyFunction = AnyFunction>(kind: AnnotatedKind) {
  return (advice: string | Advice) =>
    (_method: AnyFunction, context: ClassMethodDecoratorContext): void => {
      if (!context) throw new TypeError(`@${kind} needs its advice, as in @${kind}('logger.log').`);
      const { name: method } = context;
      if (context.private || typeof method === 'symbol')
        throw new TypeError(`@${kind} cannot advise ${String(method)}. Make it a public method with a name.`);
      registerEffect(`@${kind}`, context, ['method'], 'configure', (annotated) => {
        if (typeof advice !== 'string') return annotated.advise(method, kind, advice, `@${kind} ${advice.name}`.trim());
        const [, ref = advice, member] = /^(.+)\.([^.]+)$/.exec(advice) ?? [];
        const applyAdvice = (resolved: unknown) => {
          const getAdviceFunction = () => (member ? Object(resolved)[member] : resolved);
          if (typeof getAdviceFunction() !== 'function')
            throw annotated.error(
              'MISSING_METHOD',
              `has @${kind}("${advice}") on ${method}(), which names no function.`,
              'Correct the name.',
            );
          annotated.advise(
            method,
            kind,
            (...args) => getAdviceFunction().apply(member ? resolved : annotated.object, args),
            `@${kind} ${advice}`,
          );
        };
        annotated.inject(ref, `@${kind}`, `${method}()`, applyAdvice, 'advice');
      });
    };
}

export const before = createAdviceDecorator('before');
export const around = createAdviceDecorator<(joinpoint: ProceedingJoinpoint) => unknown>('around');
export const afterReturning = createAdviceDecorator('afterReturning');
export const afterThrowing = createAdviceDecorator('afterThrowing');
/** Runs when the method returns or throws. A returned promise is not awaited. */
export const after = createAdviceDecorator('after');
export const afterFulfilling = createAdviceDecorator('afterFulfilling');
export const afterRejecting = createAdviceDecorator('afterRejecting');
/** Runs when the method has thrown or its result has settled, as the facet `after` does. */
export const afterPromise = createAdviceDecorator('afterPromise');

/** The first component that each instance belonged to. A factory may return an existing instance. */
const owners = new WeakMap<object, Site>();

const createEffectRunner = (step: Effect['step']) => ({
  run(site: Site) {
    const effects = effectsByInstance.get(site.target as object)?.filter((effect) => effect.step === step);
    if (!effects?.length) return;
    if (!owners.has(site.target as object)) owners.set(site.target as object, site);
    if (owners.get(site.target as object) !== site) return;
    const annotated = new AnnotatedObject(site.target as object, site);
    return runSequentially(site, effects, (effect) =>
      site.after(effect.apply(annotated), () => annotated.waitForPending()),
    );
  },
});

const decoratorPlugin: PluginInstance = {
  configure: createEffectRunner('configure'),
  'configure:after': createEffectRunner('configure:after'),
  initialize: createEffectRunner('initialize'),
  ready: createEffectRunner('ready'),
};

type Classes = Record<string, Constructor>;

/** `args` is `unknown[]`, because a class's type does not include its decorator's options. */
type SpecOf<Named> = {
  [Key in keyof Named & string as Uncapitalize<Key>]: { create: { module: Named[Key]; args: unknown[] } };
};

/** The inferred types use the keys of `source`, so each key must match the name that its class declares. */
function listClasses(source: Constructor | Constructor[] | Classes): Constructor | Constructor[] {
  if (!source || typeof source !== 'object' || Array.isArray(source)) return source;
  return Object.entries(source).map(([key, ctor]) => {
    const name = getComponentName(ctor);
    if (name === key.replace(/^./, (letter) => letter.toLowerCase())) return ctor;
    throw new TypeError(`specOf has the key "${key}" for the component "${name}". Make the key and @component agree.`);
  });
}

/** Returns a spec with one component for each class. Its plugin also applies to decorated classes in merged specs. */
export function specOf<Named extends Classes>(classes: Named): SpecOf<Named>;
export function specOf(...classes: (Constructor | Constructor[])[]): Record<string, unknown>;
export function specOf(...classes: (Constructor | Constructor[] | Classes)[]): Record<string, unknown> {
  const classArgs: [consumer: string, definition: object, expected: Constructor][] = [];
  const checkArgs = (site: Site) => {
    for (const [consumer, definition, expected] of classArgs)
      if (site.definitionOf(consumer) === definition) assertNoNameCollision(expected, site);
  };
  const definitions = new Map<string, unknown>([
    ['$plugins', [decoratorPlugin, { context: { startup: { run: checkArgs } } }]],
  ]);
  for (const ctor of new Set(classes.flatMap(listClasses))) {
    const { name, args = [], lifetime } = getDeclaration(ctor);
    if (definitions.has(name))
      throw new TypeError(`Two classes are both named "${name}". Rename one, as in @component('other').`);
    const refs = args.map((arg) => ({
      $ref: typeof arg === 'string' ? arg : getComponentName(arg),
      $origin: '@component',
    }));
    definitions.set(name, {
      create: { module: ctor, args: refs, isConstructor: true },
      $origin: `@component ${ctor.name}`,
      ...(lifetime && { $lifetime: lifetime }),
    });
    for (const arg of args) if (typeof arg !== 'string') classArgs.push([name, definitions.get(name) as object, arg]);
  }
  return Object.fromEntries(definitions);
}
