// Formats live values as one-line previews, and lists their members.

import { advisedMethodByWrapper, getAdvisedMethods } from '../../aop/advised-method.js';
import { isSignal, type Reactive, readReactive } from '../../interop/signals.js';
import type { Preview } from '../../protocol/messages.js';
import { getParameters } from '../../redaction/calls.js';
import { createFieldRedactor, redactErrorText } from '../../redaction/database-errors.js';
import { getMemberKey } from '../../redaction/keys.js';
import { REDACTED, redactSecrets, secrets } from '../../redaction/secrets.js';
import { getOwnDescriptor, unwrap } from '../../utils/methods.js';
import { isOpaque } from '../../utils/proxies.js';
import { dataProperty, getTypeName, isClass, isElement } from '../../utils/reflection.js';
import { truncate } from '../model/entity-store.js';

const MAX_INLINE_ITEMS = 4;
const MAX_ARGUMENTS = 20;

export const MASKED: Preview = { kind: 'masked', text: REDACTED, handle: null };

type Summary = Omit<Preview, 'handle'>;

/** Formats values as one-line previews. It runs no getter of the app and redacts secrets. */
export class Previewer {
  describeArguments(args: unknown[]): string {
    return truncate(
      args
        .slice(0, MAX_ARGUMENTS)
        .map((arg) => this.summarize(arg))
        .join(', '),
    );
  }

  nameArguments(method: unknown, args: unknown[]): Record<string, unknown> {
    const names = getParameters(method).map(({ name, rest }) => (rest ? '' : name));
    return Object.fromEntries(
      args.slice(0, MAX_ARGUMENTS).map((arg, index) => [names[index] || `argument ${index + 1}`, arg]),
    );
  }

  summarize(value: unknown): string {
    return this.describe(value).text;
  }

  describe(value: unknown, isNested = false): Summary {
    try {
      const { kind, text } = this.#describe(value, isNested);
      return { kind, text: truncate(text, isNested ? 40 : 1000) };
    } catch {
      return { kind: 'error', text: getTypeName(value) };
    }
  }

  #describe(value: unknown, isNested: boolean): Summary {
    if (value === REDACTED) return MASKED;
    if (isOpaque(value)) return { kind: 'object', text: getTypeName(value) };
    const reactive = readReactive(value);
    if (reactive) return { kind: 'object', text: this.#describeReactive(reactive, isNested) };
    switch (typeof value) {
      case 'string':
        return { kind: 'string', text: JSON.stringify(redactSecrets(truncate(value, 11_000)).slice(0, 1000)) };
      case 'number':
        return { kind: 'number', text: Object.is(value, -0) ? '-0' : String(value) };
      case 'bigint':
        return { kind: 'number', text: `${value}n` };
      case 'symbol':
        return { kind: 'symbol', text: redactSecrets(value.toString()) };
      case 'function': {
        const name = dataProperty(unwrap(value), 'name');
        const displayText = typeof name === 'string' ? name : '';
        return { kind: 'function', text: isClass(value) ? `class ${displayText}` : `ƒ ${displayText}()` };
      }
      case 'object':
        if (value) return this.#describeObject(value, isNested);
    }
    return { kind: 'keyword', text: String(value) };
  }

  #describeReactive({ kind, content, state }: Reactive, isNested: boolean): string {
    if (!content) return `${kind} (${state})`;
    // A signal may contain another signal, or itself.
    const inner = readReactive(content.value)?.kind ?? this.describe(content.value, isNested).text;
    return state ? `${kind} (${state}): ${inner}` : `${kind}: ${inner}`;
  }

  #describeObject(value: object, isNested: boolean): Summary {
    const type = getTypeName(value);
    if (isElement(value)) {
      const classes = [...value.classList].map((name) => `.${name}`).join('');
      return { kind: 'element', text: `<${value.localName}${value.id ? `#${value.id}` : ''}${classes}>` };
    }
    if (value instanceof Error) return { kind: 'error', text: `${type}: ${this.#getErrorMessage(value)}` };
    if (value instanceof Date) return { kind: 'object', text: Date.prototype.toJSON.call(value) ?? 'Invalid Date' };
    if (value instanceof RegExp) return { kind: 'object', text: redactSecrets(RegExp.prototype.toString.call(value)) };
    const size = getCollectionSize(value);
    if (size !== undefined) {
      const items =
        !isNested && Array.isArray(value)
          ? ` [${this.#formatInlineItems(value, size, (index) => String(index), false)}]`
          : '';
      return { kind: 'object', text: `${type}(${size})${items}` };
    }
    const prefix = type === 'Object' ? '' : `${type} `;
    if (isNested) return { kind: 'object', text: prefix.trim() || '{…}' };
    const keys = Object.keys(value);
    return {
      kind: 'object',
      text: `${prefix}{${this.#formatInlineItems(value, keys.length, (index) => keys[index] as string, true)}}`,
    };
  }

  #getErrorMessage(error: Error): string {
    const isPlatformError = typeof DOMException === 'function' && error instanceof DOMException;
    const message = isPlatformError ? error.message : dataProperty(error, 'message');
    return typeof message === 'string' ? redactSecrets(redactErrorText(error, 'message', message)) : '';
  }

  #formatInlineItems(object: object, count: number, getKey: (index: number) => string, showKeys: boolean): string {
    const parts = Array.from({ length: Math.min(count, MAX_INLINE_ITEMS) }, (_, index) => {
      const key = getKey(index);
      const descriptor = Object.getOwnPropertyDescriptor(object, key);
      const displayText = secrets.isSecret(getMemberKey(object, key), descriptor?.value)
        ? MASKED.text
        : descriptor?.get
          ? '(…)'
          : this.describe(descriptor?.value, true).text;
      return showKeys ? `${truncate(redactSecrets(key), 40)}: ${displayText}` : displayText;
    });
    return parts.join(', ') + (count > MAX_INLINE_ITEMS ? ', …' : '');
  }
}

/** Returns the size of an array or collection, using the built-in getters rather than a subclass's overrides. */
export function getCollectionSize(value: object): number | undefined {
  if (Array.isArray(value)) return value.length;
  if (value instanceof Map) return Reflect.get(Map.prototype, 'size', value);
  if (value instanceof Set) return Reflect.get(Set.prototype, 'size', value);
  if (ArrayBuffer.isView(value) && !(value instanceof DataView))
    return Reflect.get(Uint8Array.prototype, 'length', value);
}

export interface Member {
  key: unknown;
  label: string;
  value?: unknown;
  getter?: (() => unknown) | undefined;
  setter?: unknown;
}

export function listMembers(value: unknown, offset: number, count: number): { total: number; members: Member[] } {
  if (Object(value) !== value) return { total: 0, members: [] };
  if (isSignal(value)) {
    const content = readReactive(value)?.content;
    const members = content ? [{ key: undefined, label: '[[Value]]', value: content.value }] : [];
    return { total: members.length, members: members.slice(offset, offset + count) };
  }
  const object = value as object;
  const size = getCollectionSize(object);
  if (size === undefined) {
    const keys = listDisplayedKeys(object);
    const members = keys.slice(offset, offset + count).map(([key, owner]) => describeProperty(owner, key));
    return { total: keys.length, members: redactMembers(object, members) };
  }
  const length = Math.max(0, Math.min(count, size - offset));
  if (!(object instanceof Map || object instanceof Set)) {
    return {
      total: size,
      members: Array.from({ length }, (_, index) => describeProperty(object, String(offset + index))),
    };
  }
  const isMap = object instanceof Map;
  const members: Member[] = [];
  let index = 0;
  for (const [key, item] of isMap ? Map.prototype.entries.call(object) : Set.prototype.entries.call(object)) {
    if (members.length === length) break;
    if (index++ >= offset)
      members.push({ key: isMap ? key : index, label: isMap ? '' : String(index - 1), value: item });
  }
  return { total: size, members };
}

/** The fields of a database error contain the query's bound values. */
function redactMembers(object: object, members: Member[]): Member[] {
  const redact = createFieldRedactor(object);
  if (!redact) return members;
  return members.map(({ getter, ...member }) => ({
    ...member,
    value: redact(member.key, member.value),
    getter: getter && (() => redact(member.key, getter.call(object))),
  }));
}

function describeProperty(owner: object, key: string | symbol): Member {
  const descriptor = Object.getOwnPropertyDescriptor(owner, key);
  return { key, label: key.toString(), value: descriptor?.value, getter: descriptor?.get, setter: descriptor?.set };
}

/** Whether the property is there only because an inherited method is timed or advised. */
function isAddedWrapper(object: object, key: string | symbol): boolean {
  if (!getAdvisedMethods(object).size) return false;
  const advisedMethod = advisedMethodByWrapper.get(getOwnDescriptor(object, key)?.value);
  return !!advisedMethod?.isInherited && advisedMethod.target === object && advisedMethod.name === key;
}

/** Lists the own keys of `object`, then its inherited getters and methods, each with the object that defines it. */
function listDisplayedKeys(object: object): [key: string | symbol, holder: object][] {
  const keys = new Map<string | symbol, object>();
  for (
    let link = object;
    link && link !== Object.prototype && link !== Function.prototype;
    link = Object.getPrototypeOf(link)
  ) {
    for (const key of Reflect.ownKeys(link)) {
      if (isAddedWrapper(link, key)) continue;
      if (!keys.has(key) && (link === object || (typeof key === 'string' && key !== 'constructor')))
        keys.set(key, link);
    }
  }
  return [...keys];
}
