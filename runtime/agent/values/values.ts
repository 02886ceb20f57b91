import { unwrapReactive } from '../../interop/signals.js';
import {
  type CommandOf,
  type MemberLocation,
  PAGE_SIZE,
  type Preview,
  type ReportOf,
  type ValueEntry,
} from '../../protocol/messages.js';
import { getMemberKey } from '../../redaction/keys.js';
import { redactSecrets, secrets } from '../../redaction/secrets.js';
import { unwrap } from '../../utils/methods.js';
import { isOpaque } from '../../utils/proxies.js';
import { getAppClass, getTypeName, isInstance } from '../../utils/reflection.js';
import { ComponentRecord } from '../model/components/component-record.js';
import { isSecretComponent } from '../model/components/component-secrets.js';
import { type EntityStore, truncate } from '../model/entity-store.js';
import type { ComponentListener, Model } from '../model/model.js';
import { assertNotProxy, EditError, Edits, getWritableSlot, parseJson, toEditableJson } from './edits.js';
import { getCollectionSize, listMembers, MASKED, type Member, type Previewer } from './previews.js';

const MAX_HANDLES = 10_000;
const MAX_PINNED = 50;

type ValueResponse = Omit<ReportOf<'value'>, 'type' | 'request'>;

/** Serves pages of live values to the panel by handle. Handles are weak references. */
export class ValueInspector implements ComponentListener {
  readonly edits: Edits;
  readonly #model: Model;
  readonly #store: EntityStore;
  readonly #previewer: Previewer;
  readonly #handles = new WeakMap<object, number>();
  readonly #objects = new Map<number, WeakRef<object>>();
  readonly #expandedProxies = new WeakSet<object>();
  /** Retains getter results, which may have no other owner and would be collected before they are expanded. */
  #pinned: unknown[] = [];

  constructor(model: Model, previewer: Previewer) {
    this.edits = new Edits(model.store);
    this.#model = model;
    this.#store = model.store;
    this.#previewer = previewer;
  }

  /** Returns the live value for `id`, which identifies a handle, a component or a method. */
  locate(id: number): unknown {
    const entity = this.#store.get(id);
    if (entity) return entity.value;
    return unwrap(this.#objects.get(id)?.deref());
  }

  read(id: number, offset: number): ValueResponse {
    const entity = this.#store.get(id);
    const value = this.locate(id);
    const isComponent = entity instanceof ComponentRecord;
    const isRetained = isComponent && entity.hasValue && !entity.isWeak;
    if (value === undefined && !isRetained)
      return toResponse({ kind: 'keyword', text: '(not in memory)', handle: null });
    secrets.collect(value);
    const isSecret = this.#isSecretComponent(id, value);
    const preview = isSecret ? MASKED : this.#createPreview(value);
    try {
      if (isSecret && !canListSecretMembers(value)) return toResponse(MASKED);
      const { total, members } = this.#listMembers(value, offset, PAGE_SIZE);
      const ctor = isComponent ? getAppClass(value) : undefined;
      const entries = members.map((member) => {
        const edit = this.edits.findEditId(value, member.key);
        return { ...this.#createEntry(value, member, isSecret), ...(edit && { edit }) };
      });
      return { value: preview, total, entries, ...(ctor && { maker: this.#getHandle(ctor) }) };
    } catch {
      return toResponse(preview);
    }
  }

  runGetter(id: number, index: number): ValueResponse {
    const owner = this.locate(id);
    try {
      const [member] = this.#listMembers(owner, index, 1).members;
      const value = member?.getter ? member.getter.call(owner) : member?.value;
      const key = member?.getter ? member.key : getMemberKey(owner, member?.key);
      if (this.#isRedacted(key, value, this.#isSecretComponent(id, owner))) return toResponse(MASKED);
      this.#pinned = [...this.#pinned.slice(1 - MAX_PINNED), value];
      return toResponse(this.#createPreview(value));
    } catch (error) {
      return toResponse({ kind: 'error', text: `threw ${this.#previewer.summarize(error)}`, handle: null });
    }
  }

  readJson(location: MemberLocation): ValueResponse {
    return catchEditError(() => ({ kind: 'string', text: this.#findEditableMember(location).json, handle: null }));
  }

  edit({ json, component, path, ...location }: CommandOf<'editValue'>): ValueResponse {
    return catchEditError(() => {
      const { slot, key, isSecret } = this.#findEditableMember(location);
      const value = parseJson(json);
      if (ArrayBuffer.isView(slot.owner) && typeof value !== 'number')
        throw new EditError('An item of a typed array must be a number.');
      secrets.collect(value);
      const preview = (displayed: unknown) =>
        this.#isRedacted(key, displayed, isSecret) ? MASKED : this.#createPreview(displayed);
      this.edits.write(slot, value, { component, path }, (displayed) => preview(displayed).text);
      return preview(slot.read());
    });
  }

  /** Finds the member to edit, or throws an `EditError`. */
  #findEditableMember({ id, index, key }: MemberLocation) {
    const owner = this.locate(id);
    assertNotProxy(owner);
    secrets.collect(owner);
    const isSecret = this.#isSecretComponent(id, owner);
    const secretError = new EditError('It is masked as a secret. The mask option of inspect() decides what is.');
    if (isSecret && !canListSecretMembers(owner)) throw secretError;
    const [member] = listMembers(owner, index, 1).members;
    const entry = member && this.#createEntry(owner, member, isSecret);
    if (!member || entry?.key !== key) throw new EditError('The app has moved or removed it. Try again.');
    if (entry.value.kind === 'masked') throw secretError;
    if (member.setter) throw new EditError("Its setter would run the app's code. Edit the field behind it.");
    if (member.getter) throw new EditError('It has only a getter. Edit what that is computed from.');
    return {
      slot: getWritableSlot(owner as object, member),
      json: toEditableJson(member.value),
      key: member.key,
      isSecret,
    };
  }

  onComponentRemoved(): void {
    if (this.#pinned.length) this.#pinned = [];
  }

  clear(): void {
    this.#objects.clear();
    this.#pinned = [];
  }

  /** The members of a Proxy are read only after the user runs its synthetic `[[Contents]]` getter. */
  #listMembers(value: unknown, offset: number, count: number): ReturnType<typeof listMembers> {
    if (!isOpaque(value) || this.#expandedProxies.has(value as object)) return listMembers(value, offset, count);
    const getter = () => this.#expandedProxies.add(value as object) && value;
    const isRevoked = getTypeName(value) !== 'Proxy';
    return isRevoked
      ? { total: 0, members: [] }
      : { total: 1, members: [{ key: undefined, label: '[[Contents]]', getter }] };
  }

  #isSecretComponent(id: number, value: unknown): boolean {
    const entity = this.#store.get(id);
    return entity instanceof ComponentRecord && isSecretComponent(entity, value);
  }

  #isRedacted(key: unknown, value: unknown, withinSecret: boolean): boolean {
    const content = unwrapReactive(value);
    const mayReveal = typeof content === 'string' || (typeof content === 'object' && !!content);
    return (withinSecret && mayReveal) || secrets.isSecret(key, value);
  }

  #createEntry(owner: unknown, { key, label, value, getter }: Member, withinSecret: boolean): ValueEntry {
    const displayed = (): Preview =>
      getter ? { kind: 'getter', text: '(…)', handle: null } : this.#createPreview(value);
    return {
      key: truncate(redactSecrets(label) || this.#previewer.describe(key, true).text, 200),
      // A getter's result is unknown, so it is treated as a string.
      value: this.#isRedacted(getMemberKey(owner, key), getter && !withinSecret ? '' : value, withinSecret)
        ? MASKED
        : displayed(),
    };
  }

  #createPreview(value: unknown): Preview {
    const summary = this.#previewer.describe(value);
    if (Object(value) !== value) return { ...summary, handle: null };
    const component = this.#model.getOwner(value)?.id;
    return { ...summary, handle: this.#getHandle(value as object), ...(component && { component }) };
  }

  #getHandle(object: object): number {
    const handle = this.#handles.get(object) ?? this.#store.nextId();
    this.#handles.set(object, handle);
    // Reinserting moves the handle to the end, which keeps the map in LRU order.
    this.#objects.delete(handle);
    this.#objects.set(handle, new WeakRef(object));
    if (this.#objects.size > MAX_HANDLES) this.#objects.delete(this.#objects.keys().next().value as number);
    return handle;
  }
}

/** Of secret values, only class instances list their members, because the keys of plain data may be secrets. */
function canListSecretMembers(value: unknown): boolean {
  return !isOpaque(value) && isInstance(Object(value)) && getCollectionSize(Object(value)) === undefined;
}

function catchEditError(callback: () => Preview): ValueResponse {
  try {
    return toResponse(callback());
  } catch (error) {
    const refused = error instanceof EditError ? error.message : 'Its parent object rejected the access.';
    return { ...toResponse({ kind: 'error', text: refused, handle: null }), refused };
  }
}

function toResponse(value: Preview): ValueResponse {
  return { value, entries: [], total: 0 };
}
