// Reads reflect-metadata and object fields without running the app's code.
import { dataProperty } from '../index.js';

const polyfill = Reflect as {
  getMetadata?(key: unknown, target: object, member?: string): unknown;
  getMetadataKeys?(target: object, member?: string): unknown[];
};

export function getMetadata(key: unknown, target: unknown, member?: string): unknown {
  return Object(target) === target ? polyfill.getMetadata?.(key, target as object, member) : undefined;
}

/** Includes the keys that `target` inherits, as Nest's `Reflector` does. */
export function listMetadataKeys(target: unknown, member?: string): unknown[] {
  return Object(target) === target ? (polyfill.getMetadataKeys?.(target as object, member) ?? []) : [];
}

export const getField = (value: unknown, key: string) =>
  Object(value) === value ? dataProperty(value as object, key) : undefined;

export const toArray = (value: unknown): unknown[] => (value === undefined || value === null ? [] : [value].flat());

/** The members of the enum `RequestMethod`. */
export const HTTP_METHODS =
  'GET POST PUT DELETE PATCH ALL OPTIONS HEAD SEARCH PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK QUERY'.split(' ');

/** The keys that `@Injectable()`, `@Inject()` and the compiler leave. Any other marks a class for some framework. */
export const INJECTION_KEY = /^(design:|self:|optional:|scope:options$|__injectable__$)/;
