// The store of all entities, which converts them to redacted rows and tracks their changes.

import { MAX_ROWS, type Row, type Rows, type TableName } from '../../protocol/rows.js';
import { MAX_TEXT_LENGTH } from '../../protocol/schema.js';
import { secrets } from '../../redaction/secrets.js';
import { resolvePackages } from './components/authorship.js';

/** All other fields contain a description, a name or a protocol keyword, which the panel may send back in a command. */
const FREE_TEXT_FIELDS = new Set(['message', 'mend', 'stack', 'args', 'result', 'url', 'value', 'original', 'error']);

/** Free text that an adapter writes or that is already redacted, in rows that each new instance updates. */
const DESCRIPTION_FIELDS = new Set(['label', 'note']);

/** Returns a function that redacts every string in a row, so that no table can be missed. */
function createRowRedactor(): <Row>(row: Row) => Row {
  // Most strings repeat many times in one batch.
  const names = new Map<string, string>();
  const descriptions = new Map<string, string>();
  const freeTexts = new Map<string, string>();

  function redactText(text: string, field: string): string {
    const cache = FREE_TEXT_FIELDS.has(field) ? freeTexts : DESCRIPTION_FIELDS.has(field) ? descriptions : names;
    let redacted = cache.get(text);
    if (redacted === undefined) {
      redacted = secrets.redact(text, cache === names, cache === freeTexts).slice(0, MAX_TEXT_LENGTH);
      cache.set(text, redacted);
    }
    return redacted;
  }

  function redactValue(value: unknown, field: string): unknown {
    if (typeof value === 'string') return redactText(value, field);
    if (typeof value !== 'object' || !value) return value;
    if (Array.isArray(value)) return value.map((item) => redactValue(item, field));
    const copy: Record<string, unknown> = { ...value };
    for (const key of Object.keys(copy)) {
      const member = copy[key];
      // Most members are numbers, and storing by a computed key is slow.
      if (typeof member !== 'string' && typeof member !== 'object') continue;
      const redacted = redactValue(member, key);
      if (redacted !== member) copy[key] = redacted;
    }
    return copy;
  }

  return <Row>(row: Row) => redactValue(row, '') as Row;
}

/** An object in the agent that the panel receives as a row. */
export interface Entity<Name extends TableName = TableName> {
  readonly id: number;
  readonly table: Name;
  /** A context's components, which the store indexes lazily. */
  readonly components?: readonly Entity[];
  /** The app object or function that the entity represents. */
  readonly value?: unknown;
  row(): Row<Name>;
  /** Returns the functions whose source locations the row depends on. They are resolved for all rows in one batch. */
  listDefiners?(): object[];
  /** Returns a number that changes whenever the row does, for counters that change too often to call `markChanged`. */
  version?(): number;
}

/** Stores all entities, and tracks the changes that have not been sent to the panels. */
export class EntityStore {
  readonly dropped = { calls: 0, frames: 0, rows: 0 };
  readonly #entities = new Map<number, Entity>();
  readonly #versions = new Map<Entity, number>();
  /** Undefined while no panel is attached. */
  #changed: Set<number> | undefined;
  #lastId = 0;
  #componentsIndexed = false;

  /** Whether a panel is attached. */
  get isTrackingChanges(): boolean {
    return !!this.#changed;
  }

  nextId(): number {
    return ++this.#lastId;
  }

  get(id: number): Entity | undefined {
    this.#indexComponents();
    return this.#entities.get(id);
  }

  /** Does nothing before the first lookup, because indexing a component would cost more than recording it. */
  addComponent(entity: Entity): void {
    if (this.#componentsIndexed) this.add(entity);
  }

  #indexComponents(): void {
    if (this.#componentsIndexed) return;
    this.#componentsIndexed = true;
    for (const { components = [] } of [...this.#entities.values()])
      for (const component of components) this.add(component);
  }

  add<E extends Entity>(entity: E): E {
    this.#entities.set(entity.id, entity);
    if (entity.version) this.#versions.set(entity, entity.version());
    this.#changed?.add(entity.id);
    return entity;
  }

  markChanged(entity: Entity): void {
    if (this.#changed && this.#entities.has(entity.id)) this.#changed.add(entity.id);
  }

  remove(entity: Entity): void {
    if (!this.#entities.delete(entity.id)) return;
    if (entity.version) this.#versions.delete(entity);
    // An entity that was added and removed between two messages is never sent.
    if (entity.id > this.#highestSentId) this.#changed?.delete(entity.id);
    else this.#changed?.add(entity.id);
  }

  #highestSentId = 0;

  getAllRows(): Partial<Rows> {
    return toRows(this.#listEntities());
  }

  #listEntities(): Entity[] {
    secrets.refresh();
    this.#indexComponents();
    return [...this.#entities.values()].sort((a, b) => a.id - b.id);
  }

  /** Returns all rows in chunks of `MAX_ROWS`, and starts tracking changes. */
  createSnapshot(): Partial<Rows>[] {
    const entities = this.#listEntities();
    this.#changed = new Set();
    this.#highestSentId = this.#lastId;
    for (const entity of this.#versions.keys()) this.#versions.set(entity, entity.version?.() ?? 0);
    const chunkCount = Math.ceil(entities.length / MAX_ROWS) || 1;
    return Array.from({ length: chunkCount }, (_, index) =>
      toRows(entities.slice(index * MAX_ROWS, (index + 1) * MAX_ROWS)),
    );
  }

  /** Returns up to `MAX_ROWS` changes, or `undefined` if there are none. The rest stay pending. */
  takeChanges(): { rows: Partial<Rows>; removed: number[] } | undefined {
    const changed = this.#changed;
    if (!changed) return;
    for (const [entity, sentVersion] of this.#versions) {
      const version = entity.version?.() ?? 0;
      if (version === sentVersion) continue;
      this.#versions.set(entity, version);
      changed.add(entity.id);
    }
    const present: Entity[] = [];
    const removed: number[] = [];
    for (const id of changed) {
      if (present.length + removed.length === MAX_ROWS) break;
      changed.delete(id);
      this.#highestSentId = Math.max(this.#highestSentId, id);
      const entity = this.#entities.get(id);
      if (entity) present.push(entity);
      else removed.push(id);
    }
    return present.length || removed.length ? { rows: toRows(present), removed } : undefined;
  }

  stopTrackingChanges(): void {
    this.#changed = undefined;
  }
}

function toRows(entities: Entity[]): Partial<Rows> {
  const rows: Partial<Record<TableName, unknown[]>> = {};
  const mask = createRowRedactor();
  resolvePackages(entities.flatMap((entity) => entity.listDefiners?.() ?? []));
  for (const entity of entities) {
    rows[entity.table] ??= [];
    rows[entity.table]?.push(mask(entity.row()));
  }
  return rows as Partial<Rows>;
}

/** Creates an entity whose row is a copy of the mutable `fields`. */
export function createPlainEntity<Name extends TableName>(
  table: Name,
  fields: Row<Name>,
): Entity<Name> & { fields: Row<Name> } {
  return { id: fields.id, table, fields, row: () => ({ ...fields }) };
}

export function truncate(text: string, maxLength = MAX_TEXT_LENGTH): string {
  return text.length > maxLength ? `${text.slice(0, maxLength - 1)}…` : text;
}
