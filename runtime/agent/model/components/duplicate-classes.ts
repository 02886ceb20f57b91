import { redactSecrets } from '../../../redaction/secrets.js';
import { getSourceLocation } from '../../../utils/inspector.js';
import { isOpaque } from '../../../utils/proxies.js';
import { dataProperty } from '../../../utils/reflection.js';
import type { ContextRecord } from '../contexts/context-record.js';
import { truncate } from '../entity-store.js';
import type { ComponentRecord } from './component-record.js';

const getSource = (type: object) => Function.prototype.toString.call(type);
/** A class factory can create any number of same-named classes, and each comparison opens an inspector session. */
const MAX_COMPARISONS = 20;

function getConstructor(value: unknown): object | undefined {
  const prototype = typeof value === 'object' && value && !isOpaque(value) && Object.getPrototypeOf(value);
  const type = prototype && dataProperty(prototype, 'constructor');
  return typeof type === 'function' && !isOpaque(type) ? type : undefined;
}

/**
 * Sets the `classCopy` trait for distinct classes with the same name and source. It inspects instances, so it works
 * with every container.
 */
export class DuplicateClassDetector {
  readonly #seen = new WeakSet<object>();
  readonly #classesByRoot = new WeakMap<ContextRecord, Map<string, WeakRef<object>>>();
  #comparisonCount = 0;

  check(contexts: Iterable<ContextRecord>): void {
    for (const context of contexts) {
      if (context.weak) continue;
      let root = context;
      while (root.parent) root = root.parent;
      for (const record of context.components) {
        if (!record.hasValue || this.#seen.has(record)) continue;
        this.#seen.add(record);
        this.#compare(record, root);
      }
    }
  }

  #compare(record: ComponentRecord, root: ContextRecord): void {
    const type = getConstructor(record.value);
    const name = type && dataProperty(type, 'name');
    if (!type || typeof name !== 'string' || !name) return;
    const classesByName = this.#classesByRoot.get(root) ?? new Map<string, WeakRef<object>>();
    const first = classesByName.get(name)?.deref();
    if (!first) this.#classesByRoot.set(root, classesByName.set(name, new WeakRef(type)));
    if (!first || first === type || this.#seen.has(type)) return;
    this.#seen.add(type);
    const source = getSource(type);
    // Unrelated classes with no members have the same source too.
    if (source !== getSource(first) || /^[^{]*\{\s*\}$/.test(source) || this.#comparisonCount++ >= MAX_COMPARISONS)
      return;
    const [firstFile, file] = [first, type].map((candidate) =>
      truncate(redactSecrets(getSourceLocation(candidate)?.file ?? '')),
    );
    if (firstFile && file) record.describe({ classCopy: { name: truncate(name), firstFile, file } });
  }
}
