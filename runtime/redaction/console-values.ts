import { usesPrivateNames } from '../utils/inspector.js';
import { isOpaque } from '../utils/proxies.js';
import { dataProperty, getTypeName, isElement, isInstance } from '../utils/reflection.js';
import { createFieldRedactor } from './database-errors.js';
import { getMemberKey } from './keys.js';
import { REDACTED, redactSecrets, secrets } from './secrets.js';

const MAX_DEPTH = 6;
const MAX_OBJECTS = 2000;
/** The number of items that Node prints. */
const MAX_ITEMS = 100;

/** Returns `value` if it contains no secret, and otherwise a redacted copy. `value` is never modified. */
export function redactForConsole(value: unknown): unknown {
  try {
    secrets.readEnvironment();
    secrets.collect(value);
    return new RedactedCopier().redact(value);
  } catch {
    return getTypeName(value);
  }
}

class RedactedCopier {
  readonly #copies = new Map<object, object>();
  readonly #unfilled: [original: object, copy: object, depth: number][] = [];
  #hasChanges = false;

  redact(value: unknown): unknown {
    const copy = this.#copy(value, 0);
    // Breadth first, so that the limits truncate only the most deeply nested values.
    for (const next of this.#unfilled) this.#fill(...next);
    return this.#hasChanges ? copy : value;
  }

  #redactText(text: string): string {
    const redacted = redactSecrets(text);
    this.#hasChanges ||= redacted !== text;
    return redacted;
  }

  #copyMember(key: unknown, value: unknown, depth: number): unknown {
    if (!secrets.isSecret(key, value)) return this.#copy(value, depth);
    this.#hasChanges = true;
    return REDACTED;
  }

  #copy(value: unknown, depth: number): unknown {
    if (typeof value === 'string') return this.#redactText(value);
    if (typeof value !== 'object' || !value) return value;
    if (isOpaque(value)) return 'Proxy';
    if (isElement(value) || ArrayBuffer.isView(value) || value instanceof Date || value instanceof RegExp) return value;
    if (value instanceof URL) return this.#redactText(Reflect.get(URL.prototype, 'href', value));
    // A console displays the value of a promise, which cannot be read here.
    if (value instanceof Promise && !depth) this.#hasChanges = true;
    // A browser's console, or a custom `inspect` method, shows private fields. The copy has none.
    if (usesPrivateNames(Object.getPrototypeOf(value))) this.#hasChanges = true;
    const existing = this.#copies.get(value);
    if (existing) return existing;
    if (depth > MAX_DEPTH || this.#copies.size >= MAX_OBJECTS) return `[${getTypeName(value)}]`;
    const copy = createEmptyCopy(value);
    this.#copies.set(value, copy);
    this.#unfilled.push([value, copy, depth + 1]);
    return copy;
  }

  #fill(original: object, copy: object, depth: number): void {
    const defineProperty = (key: string | symbol, value: unknown, enumerable: boolean) =>
      Reflect.defineProperty(copy, key, { value, enumerable, configurable: true, writable: true });
    if (copy instanceof Map) {
      for (const [key, item] of Map.prototype.entries.call(original))
        if (copy.set(this.#copy(key, depth), this.#copyMember(key, item, depth)).size > MAX_ITEMS) break;
    } else if (copy instanceof Set) {
      for (const item of Set.prototype.values.call(original))
        if (copy.add(this.#copy(item, depth)).size > MAX_ITEMS) break;
    }
    const redactField = createFieldRedactor(original);
    const redact = (key: unknown, value: unknown) => {
      const redacted = redactField ? redactField(key, value) : value;
      this.#hasChanges ||= !Object.is(redacted, value);
      return redacted;
    };
    const keys = Array.isArray(original) ? original.slice(0, MAX_ITEMS).keys() : Reflect.ownKeys(original);
    for (const rawKey of keys) {
      const key = typeof rawKey === 'number' ? String(rawKey) : rawKey;
      const { value, enumerable = false } = Object.getOwnPropertyDescriptor(original, key) ?? {};
      // A symbol-keyed function may be a custom inspector that prints the original.
      if (value === undefined || (typeof key === 'symbol' && typeof value === 'function')) continue;
      defineProperty(
        typeof key === 'string' ? this.#redactText(key) : key,
        this.#copyMember(getMemberKey(original, key), redact(key, value), depth),
        enumerable,
      );
    }
    if (!(original instanceof Error)) return;
    // Engines implement these as native getters.
    const { message, stack } = original;
    defineProperty('name', dataProperty(original, 'name') ?? getTypeName(original), false);
    defineProperty('message', this.#copy(redact('message', message), depth), false);
    defineProperty('stack', this.#copy(redact('stack', stack), depth), false);
  }
}

/** Creates an object with the class name of `value` but without its methods, which might access private fields. */
function createEmptyCopy(value: object): object {
  if (Array.isArray(value)) return new Array(value.length);
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  if (value instanceof Error) return new Error();
  if (!isInstance(value)) return {};
  return new (Object.defineProperty(class {}, 'name', { value: getTypeName(value) }))();
}
