/** The Node built-in modules that are loaded at runtime, without an import that a bundler would try to resolve. */
interface Builtins {
  'node:async_hooks': typeof import('node:async_hooks');
  'node:diagnostics_channel': typeof import('node:diagnostics_channel');
  'node:events': typeof import('node:events');
  'node:http': typeof import('node:http');
  'node:net': typeof import('node:net');
  'node:perf_hooks': typeof import('node:perf_hooks');
  'node:stream': typeof import('node:stream');
  'node:fs': typeof import('node:fs');
  'node:fs/promises': typeof import('node:fs/promises');
  'node:inspector': typeof import('node:inspector');
  'node:module': typeof import('node:module');
  'node:url': typeof import('node:url');
  'node:util': typeof import('node:util');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:vm': typeof import('node:vm');
  'node:v8': typeof import('node:v8');
}

export const nodeProcess = (globalThis as { process?: NodeJS.Process }).process;

export function getNodeModule<Id extends keyof Builtins>(id: Id): Builtins[Id] | undefined {
  return nodeProcess?.getBuiltinModule?.(id) as Builtins[Id] | undefined;
}
