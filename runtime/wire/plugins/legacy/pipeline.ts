import './install.js';
import type { Callable } from '../../../container/objects.js';
import { composePipeline } from '../../../container/plugins/pipeline.js';
import type { ComponentProxy, ContextualWire } from '../../../container/plugins/plugin.js';
import { withWhenMethods } from './when-promise.js';

const createInvoker =
  (proxy: ComponentProxy, method: string | Callable): Callable =>
  (...args) =>
    proxy.invoke(method, args);

/** `wire/lib/pipeline`: compiles `source`, which is `a | b.c` or the spec of a function, to a function. */
export default function pipeline(
  proxy: ComponentProxy | undefined,
  source: unknown,
  wire: ContextualWire,
): Promise<Callable> {
  async function resolveStage(text: string): Promise<Callable> {
    if (typeof proxy?.get(text) === 'function') return createInvoker(proxy, text);
    const dot = text.lastIndexOf('.');
    if (dot > 0 && !text.includes('!'))
      return createInvoker(await wire.getProxy(text.slice(0, dot)), text.slice(dot + 1));
    return resolveFunction({ $ref: text });
  }
  async function resolveFunction(spec: unknown): Promise<Callable> {
    const resolved = await wire(spec);
    if (typeof resolved === 'function') return resolved as Callable;
    throw new TypeError(
      `${JSON.stringify(spec)} is used in a pipeline, but is not a function. Name a function or a method.`,
    );
  }
  const stages =
    typeof source === 'string' ? source.split('|').map((text) => resolveStage(text.trim())) : [resolveFunction(source)];
  return withWhenMethods(Promise.all(stages).then((resolved) => composePipeline(resolved).bind(proxy?.target)));
}
