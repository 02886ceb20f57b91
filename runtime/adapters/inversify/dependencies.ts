// Reads dependencies from metadata, to report declared refs and to reconstruct the path of a failed plan.
import { type DeclaredRefs, tokenName } from '../index.js';
import type { BindingEntry, ContainerNode } from './binding.js';
import { type Binding, isAlias } from './binding.js';

export interface Dependency {
  token: unknown;
  optional: boolean;
  /** Whether every binding of the token is injected. */
  isMultiInject?: boolean;
}

interface BindingFinder {
  findBindings(node: ContainerNode, token: unknown): Binding[];
}

const MAX_VISITED_TOKENS = 5000;

/** Formats `token` as Inversify's error messages do. */
const formatToken = (token: unknown) => (typeof token === 'symbol' ? token.toString() : tokenName(token));

/** Parses a planning error. It uses no regular expression, which cannot be compiled when the stack is exhausted. */
function parsePlanningError(message: string) {
  const headline = `${message.split('\n')[0]?.trim().replaceAll('-->', '->')} `;
  return {
    isFailedToken: (token: unknown) =>
      headline.endsWith(`serviceIdentifier: ${formatToken(token)} `) ||
      headline.includes(`service: "${formatToken(token)}"`),
    isCycleEdge: (consumer: unknown, token: unknown) =>
      headline.includes(` ${formatToken(consumer)} -> ${formatToken(token)} `),
    isNamedConsumer: (token: unknown) => message.includes(`bindings for "${formatToken(token)}"`),
  };
}

/**
 * A failed plan is discarded, and its error names at most one consumer. Returns the tokens from `token` down to the one
 * that `message` is about. Constraints are not evaluated, so it returns only `token` if the path is ambiguous.
 */
export function findResolutionPath(
  hierarchy: BindingFinder,
  node: ContainerNode,
  token: unknown,
  listClassDependencies: (type: object) => Dependency[],
  message: string,
): unknown[] {
  const { isFailedToken, isCycleEdge, isNamedConsumer } = parsePlanningError(message);
  const visited = new Set<unknown>();
  const paths: unknown[][] = [];
  const listBindingDependencies = (binding: Binding): Dependency[] => {
    if (isAlias(binding)) return [{ token: binding.targetServiceIdentifier, optional: false }];
    return binding.type === 'Instance' ? listClassDependencies(binding.implementationType as object) : [];
  };
  let isUnbound = false;
  function search({ token: declaredToken, optional }: Dependency, ancestors: unknown[]): unknown[] | undefined {
    const token = unwrapToken(declaredToken);
    const path = [...ancestors, token];
    if (ancestors.includes(token)) return isCycleEdge(ancestors.at(-1), token) ? path : undefined;
    const bindings = hierarchy.findBindings(node, token);
    if (isFailedToken(token) && (bindings.length || !optional)) {
      isUnbound = !bindings.length;
      paths.push(path);
    }
    if (visited.has(token) || visited.size > MAX_VISITED_TOKENS) return;
    visited.add(token);
    for (const dependency of bindings.flatMap(listBindingDependencies)) {
      const cycle = search(dependency, path);
      if (cycle) return cycle;
    }
  }
  const found = search({ token, optional: false }, []) ?? paths.find((path) => isNamedConsumer(path.at(-2)));
  return found ?? (isUnbound || paths.length === 1 ? (paths[0] as unknown[]) : [token]);
}

/** The library has loaded reflect-metadata. */
export const getMetadata = <T>(key: string, type: object, methodName = 'getMetadata'): T | undefined =>
  Reflect.get(Reflect, methodName)?.(key, type);

const isLazyToken = (token: unknown): token is { unwrap(): unknown } =>
  typeof token === 'object' && !!token && 'unwrap' in token;

/** Returns the token inside a `LazyServiceIdentifier`, or any other token unchanged. */
const unwrapToken = (token: unknown): unknown => (isLazyToken(token) ? token.unwrap() : token);

interface DependencyLookup {
  listDependencies(binding: Binding): Dependency[] | undefined;
  findEntries(node: ContainerNode, token: unknown): BindingEntry[];
}

/** Apps may create a child container for each request; the first few live ones are sufficient. */
const MAX_REVIEWED_CONTAINERS = 50;

/** Reports the declared refs of a hierarchy's bindings, and again whenever bindings were added or removed. */
export class DeclaredRefsTracker {
  readonly #lookup: DependencyLookup;
  readonly #nodes = new Set<WeakRef<ContainerNode>>();
  #changed = new WeakSet<ContainerNode>();

  constructor(lookup: DependencyLookup) {
    this.#lookup = lookup;
  }

  add(node: ContainerNode): void {
    if (this.#nodes.size < MAX_REVIEWED_CONTAINERS) this.#nodes.add(new WeakRef(node));
  }

  markChanged(node: ContainerNode): void {
    this.#changed.add(node);
  }

  review(): void {
    const lookup = new WeakRef(this.#lookup);
    // A parent is always before its children.
    for (const weakRef of this.#nodes) {
      const node = weakRef.deref();
      if (!node) this.#nodes.delete(weakRef);
      else if (this.#changed.has(node) || (node.parent && this.#changed.has(node.parent))) {
        this.#changed.add(node);
        for (const entry of node.entries) entry.component.declareRefs(createRefsReader(lookup, new WeakRef(entry)));
      }
    }
    this.#changed = new WeakSet();
  }
}

/** A row must not retain its container. */
const createRefsReader = (lookupRef: WeakRef<DependencyLookup>, weakRef: WeakRef<BindingEntry>) => () => {
  const [lookup, entry] = [lookupRef.deref(), weakRef.deref()];
  return lookup && entry && readDeclaredRefs(lookup, entry);
};

/** Lazy tokens and constraints are the app's own functions, so neither is run. */
function readDeclaredRefs(lookup: DependencyLookup, { binding, node }: BindingEntry): DeclaredRefs | undefined {
  const dependencies = isAlias(binding)
    ? [{ token: binding.targetServiceIdentifier, optional: false, isMultiInject: true }]
    : lookup.listDependencies(binding);
  if (!dependencies) return;
  const readable = dependencies.filter(({ token }) => token !== undefined && !isLazyToken(token));
  const refs = readable.flatMap(({ token, optional, isMultiInject }): DeclaredRefs['refs'] => {
    const ref = tokenName(token);
    const entries = lookup.findEntries(node, token);
    if (!entries.length) return optional ? [] : [{ ref }];
    return entries.map(({ component }) => ({
      ref,
      supplier: component,
      isUncertain: entries.length > 1 && !isMultiInject,
    }));
  });
  return { refs, isComplete: readable.length === dependencies.length };
}
