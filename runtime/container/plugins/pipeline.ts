import { describeValue } from '../../utils/describe-value.js';
import { isThenable } from '../../utils/thenable.js';
import { type Eventual, resolveAll, whenResolved } from '../async.js';
import type { Callable } from '../objects.js';
import type { ComponentProxy, Site } from './plugin.js';
import { createMissingMethodError } from './proxy.js';

/** Preserves a promise library's instance. A bare thenable is converted, because its `then` may return nothing. */
const toPromise = (thenable: PromiseLike<unknown>) => ('catch' in thenable ? thenable : Promise.resolve(thenable));

/** Returns a function that passes each function's result to the next, awaiting any promise. */
export function composePipeline([first, ...rest]: Callable[]): Callable {
  if (!rest.length) return first as Callable;
  return function (...args) {
    return rest.reduce(
      (result, next) =>
        isThenable(result) ? toPromise(result).then((value) => next.call(this, value)) : next.call(this, result),
      first?.apply(this, args),
    );
  };
}

/**
 * Compiles `text`, such as `a | b.c`, to a function. A bare name is a method of `receiver` if it has one, and otherwise
 * a component. Methods are looked up at each call, so that advice added later is not bypassed.
 */
export function resolvePipeline(
  site: Site,
  text: string,
  receiver?: ComponentProxy,
  resolve = (name: string) => site.resolve(name),
): Eventual<Callable> {
  const resolveStage = (stage: string): Eventual<Callable> => {
    if (typeof receiver?.get(stage) === 'function') return (...args) => receiver.invoke(stage, args);
    const dot = stage.lastIndexOf('.');
    if (dot > 0 && !site.has(stage) && !stage.includes('!')) {
      const [componentName, method] = [stage.slice(0, dot), stage.slice(dot + 1)];
      return whenResolved(resolve(componentName), (target): Callable => {
        const proxy = site.proxy(target);
        if (typeof proxy.get(method) !== 'function')
          throw createMissingMethodError(site, target, method, `"${componentName}"`);
        return (...args) => proxy.invoke(method, args);
      });
    }
    if (receiver && !site.has(stage) && !stage.includes('!')) {
      throw createMissingMethodError(
        site,
        receiver.target,
        stage,
        receiver.target === site.target ? 'it' : 'its receiver',
      );
    }
    return whenResolved(resolve(stage), (resolved) => {
      if (typeof resolved === 'function')
        return (receiver ? (...args) => receiver.invoke(resolved as Callable, args) : resolved) as Callable;
      const fix = `Name a function, or a method as "${stage}.method".`;
      throw site.error('INVALID_SPEC', `calls "${stage}", which is ${describeValue(resolved)}.`, fix);
    });
  };
  return whenResolved(resolveAll(text.split('|').map((stage) => resolveStage(stage.trim()))), composePipeline);
}
