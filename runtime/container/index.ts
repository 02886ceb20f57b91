// The container's API for plugins and front ends. Each entry point builds `wire` with `createContainer`.

export type { Context } from './context/context-object.js';
export type { SpecSource, WireOptions } from './create-container.js';
export { type Explanation, explain, WiringError, type WiringErrorCode } from './errors.js';
export type { Ref } from './objects.js';
export type {
  ComponentProxy,
  ContextualWire,
  Direct,
  FacetProxy,
  Plugin,
  PluginInstance,
  Resolver,
  Site,
} from './plugins/plugin.js';
export type { Wired } from './specs/inference.js';
