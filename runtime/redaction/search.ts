// Searches object graphs for secrets within fixed limits, immediately or deferred until a text is displayed.

import { unwrapReactive } from '../interop/signals.js';
import { mayHavePrivateFields, readPrivateFields } from '../utils/inspector.js';
import { isOpaque, isProxy, isProxyCheckSlow } from '../utils/proxies.js';
import { isInstance } from '../utils/reflection.js';
import { getMemberKey, isKeyRepeated, isSettingKey, type SecretPredicate } from './keys.js';

const MAX_DEPTH = 6;
/** For a value's own data, and again for the class instances nested in it. */
const MAX_MEMBERS = 2000;
/** Per value, inside nested instances, from which most of an app's heap is reachable. */
const MAX_NESTED_OBJECTS = isProxyCheckSlow ? 100 : 1000;
/** Per value. Each read takes an inspector session. */
const MAX_PRIVATE_READS = 30;

/** The field in which a wrapper such as `new Secret(text)` or a form control stores its content. */
const CONTENT_FIELD = /^[#_]*(value|text|raw|data|key|content|plain(text)?)$/i;
const IDENTIFIER = /^[a-z_]{1,16}$/i;

/** State that the searches of several values share. */
export interface SearchPass {
  readonly visitedInstances: Set<object>;
  /** When this reaches zero, only a value's own strings and its members under secret keys are searched. */
  remainingObjects: number;
  readonly readsPrivateFields: boolean;
}

export const createSearchPass = (readsPrivateFields = false, maxObjects = Infinity): SearchPass => ({
  visitedInstances: new Set(),
  remainingObjects: maxObjects,
  readsPrivateFields,
});

interface SearchVisitor {
  isSecretKey: SecretPredicate;
  isComponent(value: object): boolean;
  onString(text: string, isSecret: boolean): void;
}

interface Member {
  key: string;
  value: unknown;
  /** The secret key of the closest enclosing member that has one. */
  secretKey: string | undefined;
  depth: number;
}

/** Reports each string that is reachable from `root` within the limits, and runs none of the app's code. */
export function searchValue(
  root: unknown,
  secretKey: string | undefined,
  visitor: SearchVisitor,
  pass: SearchPass,
): void {
  const dataQueue: Member[] = [];
  const nestedQueue: Member[] = [];
  const visitedData = new Set<object>();
  let queue = dataQueue;
  let remainingMembers = MAX_MEMBERS;
  let remainingPrivateReads = pass.readsPrivateFields ? MAX_PRIVATE_READS : 0;

  function visitMember(member: Member): void {
    const { key, depth } = member;
    const value = unwrapReactive(member.value);
    if (typeof value !== 'string' && (typeof value !== 'object' || !value || depth === MAX_DEPTH)) return;
    const hasSecretKey = depth > 0 && visitor.isSecretKey(key, value);
    const secretKey = hasSecretKey ? key : member.secretKey;
    if (typeof value === 'string') {
      // Schemas and ORM metadata describe a `password` column with words such as `varchar`.
      const isMetadata = queue === nestedQueue && !hasSecretKey && IDENTIFIER.test(value) && !CONTENT_FIELD.test(key);
      visitor.onString(value, secretKey !== undefined && !isMetadata && !isKeyRepeated(secretKey, value));
    } else visitObject({ ...member, secretKey }, value);
  }

  function visitObject(member: Member, object: object): void {
    const { secretKey, depth } = member;
    if (ArrayBuffer.isView(object) || isProxy(object) || isOpaque(Object.getPrototypeOf(object))) return;
    const isArray = Array.isArray(object);
    if (isArray && object.length > MAX_MEMBERS) return;
    const isClassInstance = !isArray && !(object instanceof Map) && isInstance(object);
    if (isClassInstance && depth) {
      // A component is searched as a root.
      if (visitor.isComponent(object)) return;
      if (queue === dataQueue) return void nestedQueue.push(member);
    }
    const visited = isClassInstance && depth ? pass.visitedInstances : visitedData;
    if (secretKey === undefined && visited.has(object)) return;
    visited.add(object);
    const entries = listEntries(object, remainingMembers);
    if (isClassInstance && remainingPrivateReads > 0 && mayHavePrivateFields(object)) {
      remainingPrivateReads--;
      entries.push(...readPrivateFields(object));
    }
    remainingMembers -= entries.length;
    for (const [ownKey, value] of entries) {
      if (typeof ownKey !== 'string') continue;
      const key = isArray ? getMemberKey(object, ownKey) : ownKey;
      const inheritsSecret =
        secretKey !== undefined && (isClassInstance ? CONTENT_FIELD.test(key) : !isSettingKey(key));
      const child = { key, value, secretKey: inheritsSecret ? secretKey : undefined, depth: depth + 1 };
      if (typeof value === 'string') visitMember(child);
      else if (Object(value) === value) queue.push(child);
    }
  }

  visitMember({ key: '', value: root, secretKey, depth: 0 });
  for (const member of dataQueue) {
    const isUnderSecretKey = () => member.secretKey !== undefined || visitor.isSecretKey(member.key, '');
    if (pass.remainingObjects-- > 0 || isUnderSecretKey()) visitMember(member);
  }
  // Instances come last, so that a large graph of them cannot displace plain configuration.
  queue = nestedQueue;
  remainingMembers = MAX_MEMBERS;
  for (const [index, member] of nestedQueue.entries()) {
    if (index === MAX_NESTED_OBJECTS || pass.remainingObjects-- <= 0) break;
    visitMember(member);
  }
}

function listEntries(object: object, maxCount: number): [key: unknown, value: unknown][] {
  const entries: [unknown, unknown][] = [];
  try {
    if (object instanceof Map) {
      for (const entry of Map.prototype.entries.call(object)) if (entries.push(entry) >= maxCount) break;
    } else {
      for (const key of Object.keys(object).slice(0, Math.max(0, maxCount)))
        entries.push([key, Object.getOwnPropertyDescriptor(object, key)?.value]);
    }
  } catch {
    // `object` only inherits from Map, or is a module namespace with uninitialized exports.
  }
  return entries;
}

/** Per queue. Beyond it, the older half is dropped. */
const MAX_QUEUE_LENGTH = 10_000;
/** How many objects one pass examines inside short-lived instances, beyond the own fields of each. */
const MAX_SHORT_LIVED_OBJECTS = isProxyCheckSlow ? 2000 : 50_000;

/** Must not retain the value that it searches. */
export type DeferredSearch = (value: unknown, pass: SearchPass) => void;

type Task = [value: WeakRef<object> | string, search: DeferredSearch];

/** The values that were created since text was last displayed. Creating one costs only a queue entry. */
export class DeferredSearches {
  readonly #longLived: Task[] = [];
  readonly #shortLived: Task[] = [];

  add(value: unknown, isShortLived: boolean, search: DeferredSearch): void {
    if (typeof value !== 'string' && Object(value) !== value) return;
    const queue = isShortLived ? this.#shortLived : this.#longLived;
    if (queue.length === MAX_QUEUE_LENGTH) queue.splice(0, MAX_QUEUE_LENGTH / 2);
    queue.push([typeof value === 'string' ? value : new WeakRef(value as object), search]);
  }

  runLongLived(): void {
    if (this.#longLived.length) runTasks(this.#longLived.splice(0), createSearchPass(true));
  }

  /** The newest come first, since a text most likely quotes those. */
  runShortLived(): void {
    if (this.#shortLived.length)
      runTasks(this.#shortLived.splice(0).reverse(), createSearchPass(false, MAX_SHORT_LIVED_OBJECTS));
  }
}

function runTasks(tasks: Task[], pass: SearchPass): void {
  for (const [reference, search] of tasks) {
    const value = typeof reference === 'string' ? reference : reference.deref();
    if (value !== undefined) search(value, pass);
  }
}
