import { describeValue } from '../../utils/describe-value.js';
import { type Adapter, type AdapterSwitches, getPackageVersion, type InspectOptions, watchOnce } from '../index.js';
import { CONTAINER_PACKAGE, SUPPORT } from './support.js';
import { type Container as Container6, Version6Watcher } from './version-6.js';
import type { Container as Container7 } from './version-7.js';
import { getHierarchyKey, Version7Watcher } from './version-7.js';

type Container = Container6 & Container7 & { isBound(): boolean };

const watched = new WeakMap<object, { adapter: Adapter; watcher: Version6Watcher | Version7Watcher }>();

const getRoot = (container: Container6): Container6 => (container.parent ? getRoot(container.parent) : container);

/** Adds `container` to its hierarchy, if that is already watched. Returns whether it is a child in such a hierarchy. */
function attachChild(hierarchyKey: object, container: Container, name: string | undefined): boolean | undefined {
  const existing = watched.get(hierarchyKey);
  return existing?.adapter.guard(() => {
    const node = existing.watcher.getNode(container, inspect, name);
    return !!node?.parent && node !== existing.watcher.inspectedNode;
  });
}

/**
 * Shows an InversifyJS container and its children in the panel. Call it before anything is resolved. For a child of a
 * container that is already watched, `options.name` names the child and not the app.
 */
export function inspect(
  container: { bind(token: never): unknown; snapshot(): void },
  options?: InspectOptions,
): AdapterSwitches {
  if (typeof container?.bind !== 'function' || typeof container.snapshot !== 'function')
    throw new TypeError(
      `\`container\` must be an instance of inversify's Container; received ${describeValue(container)}.`,
    );
  const inspected = container as object as Container;
  const root = '_bindingDictionary' in container && getRoot(inspected);
  const hierarchyKey = root || getHierarchyKey(inspected);
  const { name, ...unnamed } = options ?? {};
  return watchOnce(hierarchyKey, SUPPORT, attachChild(hierarchyKey, inspected, name) ? unnamed : options, (adapter) => {
    const throwInLibrary = () => inspected.isBound.call(undefined);
    if (root) adapter.checkVersion(getPackageVersion('inversify', throwInLibrary));
    else adapter.checkVersion(getPackageVersion(CONTAINER_PACKAGE.name, throwInLibrary), CONTAINER_PACKAGE);
    const watcher = root ? new Version6Watcher(adapter, root, inspected) : new Version7Watcher(adapter, inspected);
    watched.set(hierarchyKey, { adapter, watcher });
  });
}
