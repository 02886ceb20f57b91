import { readClosureNames } from '../utils/inspector.js';
import { isOpaque } from '../utils/proxies.js';
import { dataProperty } from '../utils/reflection.js';

/** Whether `name` is a UUID or a hash, such as the 21 digits with which Nest's `mixin` names a class. */
export const isGeneratedName = (name: string) => /^([\da-f]{20,}|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i.test(name);

const nameCache = new WeakMap<object, string>();

/** Returns `name` or, if that is generated, a name inferred from the source of `type`. */
export function getReadableName(type: unknown, name: string): string {
  if (typeof type !== 'function' || !isGeneratedName(name) || isOpaque(type)) return name;
  if (!nameCache.has(type)) nameCache.set(type, describeClass(type));
  return nameCache.get(type) as string;
}

function describeClass(type: object): string {
  const source = Function.prototype.toString.call(type);
  const declaredName = /^class\s+(?!extends\b)([\w$]+)/.exec(source)?.[1];
  if (declaredName === 'MixinAuthGuard') {
    // Passport's guard stores its strategies only in a closure.
    const strategies = readClosureNames(type, 'type')?.map((strategy) => `'${strategy}'`);
    if (!strategies) return 'AuthGuard(…)';
    return `AuthGuard(${strategies.length > 1 ? `[${strategies.join(', ')}]` : strategies.join()})`;
  }
  // Nest wraps middleware in its own class if it is a function or has excluded routes.
  const isWrapper = /\bmiddleware\(\.\.\.params\)/.test(source);
  if (isWrapper) return `${readClosureNames(type, 'middleware')?.[0] || 'anonymous'} (middleware)`;
  if (declaredName && declaredName !== 'MiddlewareHost') return declaredName;
  const parent = Object.getPrototypeOf(type);
  const base = typeof parent === 'function' && !isOpaque(parent) && dataProperty(parent, 'name');
  if (!base || typeof base !== 'string') return '(mixin)';
  return declaredName || /^class extends middleware\b/.test(source)
    ? getReadableName(parent, base)
    : `${getReadableName(parent, base)} (mixin)`;
}
