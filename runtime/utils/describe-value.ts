const MAX_STRING_LENGTH = 100;

/** Describes `value` for an error message, as in "received an array". Runs no getter, `toString` or Proxy trap. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string')
    return JSON.stringify(value.length > MAX_STRING_LENGTH ? `${value.slice(0, MAX_STRING_LENGTH)}…` : value);
  if (typeof value === 'function') return 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  try {
    return Array.isArray(value) ? 'an array' : 'an object';
  } catch {
    // `Array.isArray` throws for a revoked Proxy.
    return 'an object';
  }
}
