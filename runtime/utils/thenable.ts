// Separate from reflection.ts, which would otherwise join the container's first download.

export function isThenable<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return (
    (typeof value === 'object' ? value !== null : typeof value === 'function') &&
    typeof (value as PromiseLike<T>).then === 'function'
  );
}
