/** The methods that reflect-metadata and compatible polyfills add to `Reflect`. */
const polyfill = Reflect as {
  getMetadata?: unknown;
  getOwnMetadataKeys?(target: object, member?: string): unknown[];
  getOwnMetadata?(key: unknown, target: object, member?: string): unknown;
  defineMetadata?(key: unknown, value: unknown, target: object, member?: string): void;
};

/**
 * Copies the metadata of `from` to `to`. Metadata is keyed by function identity, and frameworks store access checks in
 * it.
 */
export function copyMetadata(from: object, to: object): void {
  if (!polyfill.getOwnMetadataKeys) return;
  // Only a class has members that can be decorated.
  for (const member of [undefined, ...(Object.hasOwn(from, 'prototype') ? Object.getOwnPropertyNames(from) : [])]) {
    for (const key of polyfill.getOwnMetadataKeys(from, member)) {
      polyfill.defineMetadata?.(key, polyfill.getOwnMetadata?.(key, from, member), to, member);
    }
  }
}

/**
 * Whether a wrapper must inherit from its original, because the polyfill cannot list keys but searches the prototype
 * chain.
 */
export const mustInheritMetadata = () => !!polyfill.getMetadata && !polyfill.getOwnMetadataKeys;
