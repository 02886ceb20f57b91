// Edits of live values: the writable slots, their JSON text, and undo.

import { readReactive } from '../../interop/signals.js';
import type { Row } from '../../protocol/rows.js';
import { MAX_TEXT_LENGTH } from '../../protocol/schema.js';
import { getMemberKey } from '../../redaction/keys.js';
import { REDACTED, redactSecrets, secrets } from '../../redaction/secrets.js';
import { isOpaque } from '../../utils/proxies.js';
import { createPlainEntity, type Entity, type EntityStore } from '../model/entity-store.js';
import type { Member } from './previews.js';

/** An error whose message tells the user why a value cannot be edited. */
export class EditError extends Error {}

/** The value of a member that was deleted or has become an accessor. */
const ABSENT = Symbol();

/** A data property, or an entry of a Map. It is read and written without running a setter, a trap or an override. */
class Slot {
  readonly #owner: WeakRef<object>;
  readonly #key: unknown;
  readonly #isEntry: boolean;

  constructor(owner: object, key: unknown, isEntry = false) {
    this.#owner = new WeakRef(owner);
    this.#key = key;
    this.#isEntry = isEntry;
  }

  get owner(): object | undefined {
    return this.#owner.deref();
  }

  equals(other: Slot): boolean {
    return this.owner === other.owner && Object.is(this.#key, other.#key);
  }

  read(): unknown {
    const { owner } = this;
    if (!owner) return ABSENT;
    if (this.#isEntry)
      return Map.prototype.has.call(owner, this.#key) ? Map.prototype.get.call(owner, this.#key) : ABSENT;
    const descriptor = Object.getOwnPropertyDescriptor(owner, this.#key as PropertyKey);
    return descriptor && Object.hasOwn(descriptor, 'value') ? descriptor.value : ABSENT;
  }

  /** Returns whether the write succeeded. */
  write(value: unknown): boolean {
    const { owner } = this;
    if (!owner) return false;
    if (this.#isEntry) return !!Map.prototype.set.call(owner, this.#key, value);
    const key = this.#key as PropertyKey;
    // `process.env` accepts only a whole descriptor.
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    return !!descriptor?.writable && Reflect.defineProperty(owner, key, { ...descriptor, value });
  }
}

export function assertNotProxy(owner: unknown): void {
  if (isOpaque(owner)) throw new EditError("It is in a Proxy, so writing it would run the app's code.");
}

/** Returns the slot of a member of `owner`. Throws an `EditError` if it is not writable. */
export function getWritableSlot(owner: object, { key }: Member): Slot {
  if (owner instanceof Set) throw new EditError('An item of a Set cannot be replaced without changing their order.');
  const reactive = readReactive(owner);
  if (reactive && (reactive.kind !== 'BehaviorSubject' || key === '_value'))
    throw new EditError(`It is the value of a ${reactive.kind}, whose subscribers would not be notified of the edit.`);
  const isEntry = owner instanceof Map;
  const descriptor = isEntry ? undefined : Object.getOwnPropertyDescriptor(owner, key as PropertyKey);
  if (Object.isFrozen(owner)) throw new EditError('Its parent object is frozen.');
  if (!isEntry && !descriptor) throw new EditError('It is not an own property: it is inherited or missing.');
  if (descriptor && !descriptor.writable) throw new EditError('It is a read-only property.');
  return new Slot(owner, key, isEntry);
}

const MAX_DEPTH = 50;
const EDIT_MEMBERS_HINT = 'Open it, and edit its members.';

/**
 * Serializes `root` as the initial text of an edit. Unlike `JSON.stringify`, it runs no getter or `toJSON`. Throws an
 * `EditError` if the round trip would lose data or expose a secret.
 */
export function toEditableJson(root: unknown): string {
  if (root === undefined || (typeof root === 'number' && !Number.isFinite(root))) return '';
  if (typeof root === 'function' || typeof root === 'symbol' || typeof root === 'bigint')
    throw new EditError(`It is a ${typeof root}. Only strings, numbers, booleans and JSON can be edited.`);
  const hint = typeof root === 'object' ? ` ${EDIT_MEMBERS_HINT}` : '';
  const createSizeError = () => new EditError(`It is too large to edit as a whole.${hint}`);
  const createSecretError = () => new EditError(`A part of it is masked as a secret.${hint}`);
  const createNotJsonError = () => new EditError(`It is not plain JSON.${hint}`);
  let json = '';

  function add(text: string): void {
    json += text;
    if (json.length > MAX_TEXT_LENGTH) throw createSizeError();
  }

  function addText(text: string): void {
    if (text.length > MAX_TEXT_LENGTH) throw createSizeError();
    if (text === REDACTED || redactSecrets(text) !== text) throw createSecretError();
    add(JSON.stringify(text));
  }

  function addObject(object: object, depth: number): void {
    if (depth > MAX_DEPTH) throw createSizeError();
    if (isOpaque(object) || !isPlainData(object)) throw createNotJsonError();
    const isArray = Array.isArray(object);
    if (isArray && object.length > MAX_TEXT_LENGTH) throw createSizeError();
    const keys = Object.keys(object);
    const hasOthers = Reflect.ownKeys(object).length !== keys.length + Number(isArray);
    if (hasOthers || (isArray && keys.length !== object.length)) throw createNotJsonError();
    secrets.collect(object);
    add(isArray ? '[' : '{');
    for (const [index, key] of keys.entries()) {
      const inner: unknown = Object.getOwnPropertyDescriptor(object, key)?.value;
      if (secrets.isSecret(getMemberKey(object, key), inner)) throw createSecretError();
      if (index) add(', ');
      if (!isArray) {
        addText(key);
        add(': ');
      }
      addValue(inner, depth + 1);
    }
    add(isArray ? ']' : '}');
  }

  function addValue(value: unknown, depth: number): void {
    if (typeof value === 'string') addText(value);
    else if (value === null || typeof value === 'boolean' || Number.isFinite(value)) add(String(value));
    else if (typeof value === 'object') addObject(value, depth);
    else throw createNotJsonError();
  }

  addValue(root, 0);
  return json;
}

function isPlainData(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  if (Array.isArray(object)) return Array.isArray(prototype);
  return !prototype || (!Object.getPrototypeOf(prototype) && Object.hasOwn(prototype, 'hasOwnProperty'));
}

export function parseJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    throw new EditError(
      'That is not JSON. Write a string in double quotes, or a value such as 12, true, null or { "items": [] }.',
    );
  }
}

const MAX_EDITS = 200;

/** An object parsed from the user's JSON, with its members at the time of the edit. */
interface ObjectSnapshot {
  object: object;
  size: number;
  members: [slot: Slot, value: unknown][];
}

interface Edit {
  slot: Slot;
  original: unknown;
  written: unknown;
  snapshots: ObjectSnapshot[];
  entity: Entity<'edits'> & { fields: Row<'edits'> };
}

/** The values that a panel has written. An edit lasts until it is undone, or until the app overwrites or mutates it. */
export class Edits {
  readonly #store: EntityStore;
  readonly #edits = new Set<Edit>();

  constructor(store: EntityStore) {
    this.#store = store;
  }

  /** Returns the row id of the active edit of `owner[key]`, if any. */
  findEditId(owner: unknown, key: unknown): number | undefined {
    if (!this.#edits.size || Object(owner) !== owner) return;
    const edit = this.#findEdit(new Slot(owner as object, key));
    return edit && this.#isActive(edit) ? edit.entity.id : undefined;
  }

  write(slot: Slot, value: unknown, label: { component: number; path: string }, describe: (value: unknown) => string) {
    this.dropOverwritten();
    const previous = this.#findEdit(slot);
    if (!previous && this.#edits.size >= MAX_EDITS)
      throw new EditError(`${MAX_EDITS} values are edited. Undo some first.`);
    const original = previous ? previous.original : slot.read();
    if (!slot.write(value)) throw new EditError('Its parent object rejected the write.');
    if (previous) this.#discard(previous);
    // A typed array or `process.env` coerces the written value.
    const written = slot.read();
    if (Object.is(written, original)) return;
    const row = { id: this.#store.nextId(), ...label, value: describe(written), original: describe(original) };
    const entity = this.#store.add(createPlainEntity('edits', row));
    this.#edits.add({ slot, original, written, snapshots: snapshotObjects(written), entity });
  }

  /** Undoes the edit with `id`, or all edits if `id` is undefined. */
  undo(id?: number): void {
    this.dropOverwritten();
    for (const edit of [...this.#edits].reverse()) {
      if (id !== undefined && edit.entity.id !== id) continue;
      if (edit.slot.write(edit.original)) this.#discard(edit);
      else {
        edit.entity.fields.note = 'It cannot be undone, as the app has since made it read-only.';
        this.#store.markChanged(edit.entity);
      }
    }
  }

  dropOverwritten(): void {
    for (const edit of [...this.#edits].filter((edit) => !this.#isActive(edit))) this.#remove(edit);
  }

  #findEdit(slot: Slot): Edit | undefined {
    for (const edit of this.#edits) if (edit.slot.equals(slot)) return edit;
  }

  /** Whether the written value is unchanged. Undoing an array that the app has appended to would lose app data. */
  #isActive({ slot, written, snapshots }: Edit): boolean {
    const isUnchanged = ([inner, value]: ObjectSnapshot['members'][number]) => {
      if (Object.is(inner.read(), value)) return true;
      const nested = this.#findEdit(inner);
      return !!nested && Object.is(nested.original, value) && this.#isActive(nested);
    };
    return (
      Object.is(slot.read(), written) &&
      snapshots.every(
        ({ object, size, members }) => Reflect.ownKeys(object).length === size && members.every(isUnchanged),
      )
    );
  }

  /** Removes `edit`, whose value is no longer in the app, and the edits nested in that value. */
  #discard(edit: Edit): void {
    this.#remove(edit);
    const objects = new Set<unknown>(edit.snapshots.map(({ object }) => object));
    for (const other of this.#edits) if (objects.has(other.slot.owner)) this.#discard(other);
  }

  #remove(edit: Edit): void {
    this.#edits.delete(edit);
    this.#store.remove(edit.entity);
  }
}

function snapshotObjects(json: unknown): ObjectSnapshot[] {
  const snapshots: ObjectSnapshot[] = [];
  const queue = [json];
  for (const object of queue) {
    if (typeof object !== 'object' || !object) continue;
    const members = Object.entries(object).map(([key, value]): [Slot, unknown] => [new Slot(object, key), value]);
    snapshots.push({ object, size: Reflect.ownKeys(object).length, members });
    queue.push(...Object.values(object));
  }
  return snapshots;
}
