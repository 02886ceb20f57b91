// Names tokens, and describes the ones that a container cannot resolve.
import type { Candidate, Unresolved, WatchedComponent } from '../../agent/model/adapter-api.js';
import { getReadableName } from '../../interop/generated-names.js';
import { isOpaque } from '../../utils/proxies.js';
import { dataProperty } from '../../utils/reflection.js';

/** Returns the name of `token`: a string itself, a symbol's description, or a class's name. */
export function tokenName(token: unknown): string {
  if (typeof token === 'string') return token;
  if (typeof token === 'symbol') return token.description ?? 'Symbol()';
  if (Object(token) !== token) return String(token);
  const name = getOwnName(token as object);
  if (name) return name;
  // A decorator such as `autoInjectable` replaces the app's class with an anonymous subclass.
  const base = typeof token === 'function' && !isOpaque(token) && getOwnName(Object.getPrototypeOf(token) ?? {});
  return base ? `(extends ${base})` : '(anonymous)';
}

/** Like `tokenName`, but a class with a generated name gets a descriptive one, such as `AuthGuard('jwt')`. */
export const getTokenLabel = (token: unknown): string => getReadableName(token, tokenName(token));

function getOwnName(target: object): string {
  const name = dataProperty(target, 'name');
  return typeof name === 'string' ? name : '';
}

/** Returns the suffix of an origin that states the kind of `token`, or `''` for a string. */
export const getTokenKindSuffix = (token: unknown) =>
  typeof token === 'symbol' ? ', under a symbol' : typeof token === 'function' ? ', under a class' : '';

/** The note for `adopt`, on an instance that the container had before it was watched. */
export const PREEXISTING_INSTANCE_NOTE =
  'It was created before inspect() was called, so its dependencies and times were not seen.';

const getSource = (type: unknown) => Function.prototype.toString.call(type);

/** Describes an unregistered `token`, with the entries of `registered` that have the same token or the same name. */
export function unresolvedToken(
  token: unknown,
  registered: Iterable<{ token: unknown; component?: WatchedComponent | undefined; module?: Candidate['module'] }>,
): Unresolved {
  const name = tokenName(token);
  const candidates: Candidate[] = [];
  for (const { token: other, component, module } of registered) {
    if (tokenName(other) !== name) continue;
    const isCopy = typeof token === 'function' && typeof other === 'function' && getSource(token) === getSource(other);
    const match = other === token ? 'same' : isCopy ? 'copy' : 'name';
    candidates.push({ component, module, match, kind: getTokenKind(other) });
  }
  return { name, kind: getTokenKind(token), candidates };
}

function getTokenKind(token: unknown): string {
  if (typeof token !== 'function') return token === null ? 'undefined' : typeof token;
  // The source text identifies built-in classes in any realm, such as Jest's.
  return /^function \w+\(\) \{\s*\[native code\]/.test(getSource(token)) ? 'built-in' : 'class';
}

/**
 * Resolves name collisions with a numeric suffix, from 2. It resumes from the last suffix, so each reservation takes
 * constant time.
 */
export class UniqueNames {
  readonly #separator: string;
  readonly #reserved = new Set<string>();
  readonly #lastNumbers = new Map<string, number>();

  constructor(separator: string) {
    this.#separator = separator;
  }

  has(name: string): boolean {
    return this.#reserved.has(name);
  }

  /** Reserves and returns `base`, with a number after it if it is taken. */
  reserve(base: string): string {
    let name = base;
    let number = this.#lastNumbers.get(base) ?? 1;
    while (this.#reserved.has(name)) name = `${base}${this.#separator}${++number}`;
    if (number > 1) this.#lastNumbers.set(base, number);
    this.#reserved.add(name);
    return name;
  }

  release(name: string): void {
    this.#reserved.delete(name);
    this.#lastNumbers.clear();
  }
}
