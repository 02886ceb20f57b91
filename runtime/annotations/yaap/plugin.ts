// Applies Yaap's comment annotations, either directly with `process` or as a container plugin.

import type { PluginInstance, Site } from '../../container/index.js';
import { describeValue } from '../../utils/describe-value.js';
import { findDescriptor, listMethods, unwrap } from '../../utils/methods.js';
import { AnnotatedObject, runSequentially } from '../annotated.js';
import {
  type Config,
  createBuiltInProcessors,
  describeParameter,
  type FunctionDescription,
  type Processor,
} from './processors.js';
import { isCapitalized, readSignature, type Signature } from './signature.js';

const EXPRESS_ANNOTATIONS = /^@(GET|POST|PUT|DELETE|Path|Param|Body|Req|Res|Session|Callback|JSON|Auth)$/;

const registered = new Map<string, Processor>();
const signatures = new WeakMap<object, Signature>();

/** Registers `processor` globally, replacing any processor for the same annotation. */
export function register(processor: Processor): void {
  const { annotation, processFunction, processParameter, processClass } = processor ?? {};
  if (!/^@\w/.test(annotation) || !(processFunction || processParameter || processClass)) {
    throw new TypeError(
      `\`processor\` must have an \`annotation\` such as '@Name', and processFunction, processParameter or processClass; received ${describeValue(processor)} with the annotation ${describeValue(annotation)}.`,
    );
  }
  registered.set(annotation, processor);
}

/** Applies the annotations of `object`. Returns `object`, or a promise of it if a processor returned a promise. */
export function process<T extends object>(object: T, config: Config = {}): T | Promise<T> {
  if (Object(object) !== object)
    throw new TypeError(`\`object\` must be an object with annotated methods; received ${describeValue(object)}.`);
  const annotated = new AnnotatedObject(object);
  applyAnnotations(annotated, config);
  return (annotated.waitForPending() as Promise<unknown> | undefined)?.then(() => object) ?? object;
}

/** Runs the processors on `annotated`. Returns `false` if it has no annotations. */
function applyAnnotations(annotated: AnnotatedObject, config: Config, extras: Processor[] = []): boolean {
  const { object } = annotated;
  const functions = listMethods(object).flatMap((name) => describeMethod(annotated, name) ?? []);
  const classAnnotations = collectClassAnnotations(object);
  if (!functions.length && !classAnnotations.size) return false;
  const processors = new Map(
    [...createBuiltInProcessors(annotated), ...extras, ...registered.values()].map((processor) => [
      processor.annotation,
      processor,
    ]),
  );

  // All annotations are validated before any is applied, so that an error leaves the object unmodified.
  const check = (name: string, hook: Exclude<keyof Processor, 'annotation'>, memberLabel: string) => {
    const processor = processors.get(name);
    // A name that is not capitalized is JSDoc or data, unless it is registered.
    if (processor ? processor[hook] : !isCapitalized(name)) return;
    if (processor)
      throw annotated.error(
        'INVALID_ANNOTATION',
        `has ${name} on ${memberLabel}, where it has no meaning.`,
        'Move it.',
      );
    const fix = EXPRESS_ANNOTATIONS.test(name)
      ? "Add the plugin 'wirescope/annotations/express'."
      : `Use one of ${[...processors.keys()].join(', ')}, or register it.`;
    throw annotated.error('UNKNOWN_ANNOTATION', `has the unknown annotation ${name} on ${memberLabel}.`, fix);
  };
  for (const name of classAnnotations.keys()) check(name, 'processClass', 'its class');
  for (const fn of functions) {
    for (const { name } of fn.annotations) check(name, 'processFunction', `${fn.name}()`);
    for (const parameter of fn.parameters)
      for (const { name } of parameter.annotations) check(name, 'processParameter', describeParameter(fn, parameter));
  }

  for (const [name, processor] of processors) {
    if (classAnnotations.has(name))
      annotated.waitFor(processor.processClass?.(object, classAnnotations.get(name), config));
    for (const fn of functions) {
      const parameters = fn.parameters.flatMap((parameter) =>
        parameter.annotations
          .filter((candidate) => candidate.name === name)
          .map((annotation) => ({ ...parameter, annotation })),
      );
      if (parameters.length) annotated.waitFor(processor.processParameter?.(object, fn, parameters, config));
      for (const annotation of fn.annotations) {
        if (annotation.name === name)
          annotated.waitFor(processor.processFunction?.(object, fn, annotation.parameters, config));
      }
    }
  }
  return true;
}

function describeMethod(annotated: AnnotatedObject, name: string): FunctionDescription | undefined {
  const getMethod = (owner: object): (() => unknown) | undefined => unwrap(findDescriptor(owner, name)?.value);
  const nearest = getMethod(annotated.object) as () => unknown;
  // A method bound in the constructor has no source text, so the prototype's method is read.
  const method =
    (String(nearest.name).startsWith('bound ') && getMethod(Object.getPrototypeOf(annotated.object))) || nearest;
  let signature = signatures.get(method);
  try {
    const source = signature ? '' : Function.prototype.toString.call(method);
    signature ??= source.includes('@') ? readSignature(source) : { parameters: [], annotations: [] };
  } catch (cause) {
    throw annotated.error(
      'INVALID_ANNOTATION',
      `has an invalid annotation in ${name}(): ${(cause as Error).message}.`,
      'Write /*@Name("literal")*/.',
      { cause },
    );
  }
  signatures.set(method, signature);
  const isAnnotated =
    signature.annotations.length || signature.parameters.some((parameter) => parameter.annotations.length);
  return isAnnotated ? { name, ...signature } : undefined;
}

/**
 * Collects the own, inherited and static properties whose key starts with `@`. The nearest in the prototype chain wins.
 */
export function collectClassAnnotations(object: object): Map<string, unknown> {
  const annotations = new Map<string, unknown>();
  for (let current = object; current && current !== Object.prototype; current = Object.getPrototypeOf(current)) {
    const ctor = current === object ? undefined : Object.getOwnPropertyDescriptor(current, 'constructor')?.value;
    for (const owner of ctor ? [current, ctor] : [current]) {
      for (const key of Object.getOwnPropertyNames(owner))
        if (key[0] === '@' && !annotations.has(key)) annotations.set(key, Reflect.get(owner, key, object));
    }
  }
  return annotations;
}

/** Additional processors for a component, set by another plugin before the connect step. */
export const extraProcessors = new WeakMap<Site, (annotated: AnnotatedObject) => Processor[]>();

// Two plugins may process one component, and two components may share one object.
const processed = new WeakSet<object>();
/** For each connected object, a function that runs its `@PostConstruct` methods once. */
const starters = new WeakMap<object, () => unknown>();

/** The `@PostConstruct` methods of autowired dependencies run first. In a cycle, the last object reached runs first. */
function createStarter(site: Site, annotated: AnnotatedObject): () => unknown {
  let hasStarted = false;
  let result: unknown;
  return () => {
    if (hasStarted) return result;
    hasStarted = true;
    const others = runSequentially(site, annotated.injected, (other) => starters.get(other as object)?.());
    result = site.after(others, () =>
      runSequentially(site, annotated.postConstructMethods, (method) => annotated.object[method]?.()),
    );
    return result;
  };
}

/**
 * Applies the comment annotations of every component that a factory creates. Processors receive `options` as `config`.
 */
export function plugin(options: Config = {}): PluginInstance {
  function connect(site: Site): unknown {
    const { target } = site;
    if (
      Object(target) !== target ||
      processed.has(target as object) ||
      Array.isArray(target) ||
      ArrayBuffer.isView(target)
    )
      return;
    const annotated = new AnnotatedObject(target as object, site);
    const wire = Object.assign(async (spec: unknown) => site.wire(spec), {
      resolveRef: async (ref: string) => site.resolve(ref),
    });
    if (!applyAnnotations(annotated, { ...options, wire }, extraProcessors.get(site)?.(annotated))) return;
    processed.add(annotated.object);
    site.onDestroy(() => processed.delete(annotated.object) && starters.delete(annotated.object));
    return site.after(annotated.waitForPending(), () => starters.set(annotated.object, createStarter(site, annotated)));
  }
  const ready = (site: Site) => starters.get(site.target as object)?.();
  return { connect: { run: connect }, ready: { run: ready } };
}
