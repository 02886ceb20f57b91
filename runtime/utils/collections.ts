// Collections that avoid retaining short-lived objects.

/**
 * Creates an array without a literal. Once many arrays from one literal survive a collection, V8 pretenures later ones,
 * and even a dead one then retains a whole destroyed context. That slows wiring by up to four times.
 */
export function createArray<T>(...items: T[]): T[] {
  return items;
}

/** A list that references its items weakly. */
export class WeakList<T extends object> {
  #refs: WeakRef<T>[] = [];
  #compactAt = 16;

  add(item: T): void {
    if (this.#refs.push(new WeakRef(item)) < this.#compactAt) return;
    this.#refs = this.#refs.filter((ref) => ref.deref());
    this.#compactAt = this.#refs.length * 2 + 16;
  }

  toArray(): T[] {
    return this.#refs.flatMap((ref) => {
      const item = ref.deref();
      return item ? [item] : [];
    });
  }

  getLatest(): T | undefined {
    return this.#refs.at(-1)?.deref();
  }
}
