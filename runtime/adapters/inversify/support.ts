// Rare limitations. docs/containers.md lists the others.
//
// - A binding that was unbound and then reinstated by `restore()` loses its dependencies and times.
// - A value that `container.onActivation` substitutes for a transient or request-scoped instance is not observed, nor is
//   a constant's activation. A binding's own `onActivation` counts towards its creation time.
// - If several classes are being created asynchronously and an error names none, it is attributed to the requested one.
// - From version 7, a property that a factory sets on its context is not shared with other factories, and the `then`
//   method of a class must return a promise.
// - In version 6, these are not observed: the first `get` of a child from another copy of the library, as in sprotty; the
//   consumer, when a factory stores `context.container` and uses it later; a class created by `container.resolve`; and
//   the bindings of a `parent` that is set after `inspect`.
import type { SupportedLibrary } from '../index.js';

export const SUPPORT: SupportedLibrary = { name: 'InversifyJS', majors: [6, 7, 8] };

/** From version 7, the container is a separate package, and only that package's version can be read. */
export const CONTAINER_PACKAGE: SupportedLibrary = { name: '@inversifyjs/container', majors: [1, 2, 3] };

/** Each patched member, with the reason. A capital letter marks a prototype. */
export const PATCHES = {
  'binding.onActivation': 'is set to a handler that observes each instance, and calls any that the app has set',
  'binding.value, dynamicValue, factory, provider': 'are set to functions that record what the original requests',
  'Container.restore': 'lists the bindings again',
  // In 6.
  'Container.unbindAll': 'lists the bindings again',
  'Container._get, _getButThrowIfAsync': 'observe every request for a service, and its failure',
  'Lookup.add, remove, removeByCondition': 'track added and removed bindings',
  'Context.setCurrentRequest': 'is the only signal that a resolution begins',
  // In 7 and 8.
  'Container.get, getAll, getAsync, getAllAsync': 'observe each request for a service, its consumer and its failure',
  'BindingService.set, removeById, removeAllByModuleId, removeAllByServiceId': 'track added and removed bindings',
  'BindingService.getById': "finds a container's private parents, for one call",
  'PlanCache.get, getByServiceIdentifier': 'observe a cached plan, which no listener receives',
  'PlanCache.invalidateServiceBinding': 'distinguishes the repair of a plan from its use',
  'planNode.constructorParams, params': 'are getters, the only signal that a resolution begins',
};
