import { addLifecycleMethod } from '../../utils/methods.js';
import type { AnnotatedObject } from '../annotated.js';
import type { Annotation } from '../syntax.js';
import type { Parameter, Signature } from './signature.js';

export interface FunctionDescription extends Signature {
  name: string;
}

export interface AnnotatedParameter extends Parameter {
  annotation: Annotation;
}

/** The second argument of `process`; or, under the plugin, its options and `wire.resolveRef`. */
export type Config = Record<string, unknown>;

/** Implements an annotation, which is valid only in the positions that have a hook. A hook may return a promise. */
export interface Processor {
  /** Includes the leading `@`. */
  annotation: string;
  processFunction?(object: object, fn: FunctionDescription, args: unknown[], config: Config): unknown;
  /** Called once for each function, with all its parameters that have the annotation. */
  processParameter?(object: object, fn: FunctionDescription, parameters: AnnotatedParameter[], config: Config): unknown;
  processClass?(object: object, value: unknown, config: Config): unknown;
}

export const describeParameter = (fn: FunctionDescription, { name, index }: Parameter) =>
  `the parameter ${name ? `"${name}"` : index + 1} of ${fn.name}()`;

const isMissing = (value: unknown) => value === undefined || value === null;

/** Ordered from the innermost advice: a nullish argument is autowired, else defaulted, else rejected. */
export function createBuiltInProcessors(annotated: AnnotatedObject): Processor[] {
  const formatLabel = (annotation: string, parameters: Parameter[]) =>
    `${annotation} ${parameters.map(({ name, index }) => name || index + 1).join(', ')}`;
  const addArgumentFiller = (
    fn: FunctionDescription,
    annotation: string,
    parameters: Parameter[],
    getFillValue: (parameter: Parameter) => unknown,
  ) => {
    const fill = (call: { args: unknown[]; proceedApply(args: unknown[]): unknown }) => {
      const args = [...call.args];
      for (const parameter of parameters)
        if (isMissing(args[parameter.index])) args[parameter.index] = getFillValue(parameter);
      return call.proceedApply(args);
    };
    annotated.advise(fn.name, 'around', fill, formatLabel(annotation, parameters));
  };

  const addNullCheck = (fn: FunctionDescription, parameters: Parameter[]) => {
    const check = (call: { args: unknown[]; proceed(): unknown }) => {
      const missing = parameters.find(({ index, rest }) =>
        (rest ? call.args.slice(index) : [call.args[index]]).some(isMissing),
      );
      if (missing) throw new TypeError(`@NotNull: ${describeParameter(fn, missing)} is null or undefined.`);
      return call.proceed();
    };
    annotated.advise(fn.name, 'around', check, formatLabel('@NotNull', parameters));
  };

  const createAutowiredProcessor = (annotation: string): Processor => {
    const wireAll = (fn: FunctionDescription, parameters: Parameter[], getRef: (parameter: Parameter) => unknown) => {
      const values = new Map<number, unknown>();
      for (const parameter of parameters) {
        annotated.inject(
          String(getRef(parameter) ?? parameter.name),
          annotation,
          describeParameter(fn, parameter),
          (value) => void values.set(parameter.index, value),
        );
      }
      addArgumentFiller(fn, annotation, parameters, ({ index }) => values.get(index));
    };
    const isFilledOtherwise = ({ name, annotations }: Parameter) =>
      annotations.some(
        (own) =>
          /^@[A-Z]/.test(own.name) &&
          own.name !== '@NotNull' &&
          !(own.name === '@Default' && annotated.site?.has(name)),
      );
    return {
      annotation,
      processFunction: (_, fn, refs) =>
        wireAll(
          fn,
          fn.parameters.filter((parameter) => !isFilledOtherwise(parameter)),
          ({ index }) => refs[index],
        ),
      processParameter: (_, fn, parameters) =>
        wireAll(fn, parameters, (parameter) => (parameter as AnnotatedParameter).annotation.parameters[0]),
      processClass(object, value) {
        const pairs =
          typeof value === 'object' && !Array.isArray(value)
            ? Object.entries(value ?? {})
            : [value].flat().map((name) => [name, name]);
        for (const [property, ref] of pairs) {
          annotated.inject(
            String(ref),
            annotation,
            `the property "${property}"`,
            (resolved) => void annotated.site?.proxy(object).set(String(property), resolved),
          );
        }
      },
    };
  };

  return [
    {
      annotation: '@NotNull',
      processFunction: (_, fn) => addNullCheck(fn, fn.parameters),
      processParameter: (_, fn, parameters) => addNullCheck(fn, parameters),
    },
    {
      annotation: '@Default',
      processParameter(_, fn, parameters) {
        const bare = parameters.find(({ annotation }) => !annotation.parameters.length);
        if (bare)
          throw annotated.error(
            'INVALID_ANNOTATION',
            `has @Default with no value on ${describeParameter(fn, bare)}.`,
            'Write @Default(value).',
          );
        // Each call gets a copy, as with a default parameter.
        addArgumentFiller(fn, '@Default', parameters, (parameter) =>
          structuredClone((parameter as AnnotatedParameter).annotation.parameters[0]),
        );
      },
    },
    createAutowiredProcessor('@Autowired'),
    createAutowiredProcessor('@Autowire'),
    {
      annotation: '@PostConstruct',
      processFunction(_, fn) {
        addLifecycleMethod(annotated.object, fn.name);
        annotated.postConstructMethods.push(fn.name);
      },
    },
    {
      annotation: '@On',
      processFunction(_, fn, [ref, event]) {
        if (typeof ref !== 'string' || typeof event !== 'string')
          throw annotated.error(
            'INVALID_ANNOTATION',
            `has an incomplete @On on ${fn.name}().`,
            'Write @On("ref", "event").',
          );
        const listen = (resolved: unknown) => {
          const isList =
            Symbol.iterator in Object(resolved) &&
            !('addEventListener' in Object(resolved)) &&
            typeof resolved !== 'string';
          for (const node of isList ? (resolved as Iterable<unknown>) : [resolved])
            annotated.listen(node, event, fn.name, `"${ref}"`);
        };
        annotated.inject(ref, '@On', `${fn.name}()`, listen, 'event');
      },
    },
    // Registered last, so that it runs before the other annotations' advice is removed.
    {
      annotation: '@PreDestroy',
      processFunction(_, fn) {
        addLifecycleMethod(annotated.object, fn.name);
        return annotated.site?.onDestroy(() => annotated.object[fn.name]?.());
      },
    },
  ];
}
