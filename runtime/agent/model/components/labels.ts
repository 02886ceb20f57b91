import { isRandomToken } from '../../../redaction/keys.js';
import { redactSecrets, secrets } from '../../../redaction/secrets.js';
import { isOpaque } from '../../../utils/proxies.js';
import { isElement } from '../../../utils/reflection.js';
import type { ContextRecord } from '../contexts/context-record.js';
import type { ComponentRecord } from './component-record.js';
import { isSecretComponent } from './component-secrets.js';

/** Larger groups of same-named components are only numbered. */
const MAX_COMPARED_COMPONENTS = 500;
const MAX_FIELDS = 30;
const MAX_TEXT_LENGTH = 40;
/** Keys that usually identify an object, in order of preference. */
const IDENTIFYING_KEYS = ['kind', 'name', 'type', 'id', 'key', 'actionKind', 'label'];
const GENERIC_TYPE = /^(|Object|Array|Promise|Proxy.*|function|class|string|number|boolean|undefined|null)$/;

/** Resolves name collisions in `context` by qualifying each label with a class, a distinguishing field or a number. */
export function assignUniqueLabels(context: ContextRecord): void {
  const outermost = context.components.filter(({ owner }) => !owner);
  for (const [base, collisions] of Map.groupBy(outermost, ({ baseLabel }) => baseLabel)) {
    if (collisions.length > 1 && collisions.length <= MAX_COMPARED_COMPONENTS) assignQualifiers(base, collisions);
    const counts = new Map<string, number>();
    for (const record of collisions) {
      const label = record.qualifier && collisions.length > 1 ? `${base} (${record.qualifier})` : base;
      const count = (counts.get(label) ?? 0) + 1;
      counts.set(label, count);
      record.setLabel(count > 1 ? `${label} #${count}` : label);
    }
  }
}

function assignQualifiers(base: string, collisions: ComponentRecord[]): void {
  for (const [type, sameType] of Map.groupBy(collisions, (record) => getDistinctTypeName(record, base))) {
    const fields = sameType.map((record) => (sameType.length > 1 || !type ? listLabelFields(record) : undefined));
    const key = findDistinguishingKey(fields, !type && sameType.length === 1);
    for (const [index, record] of sameType.entries()) {
      const text = key === undefined ? undefined : fields[index]?.get(key);
      const field = text !== undefined && (key ? `${key}: ${text}` : text);
      const qualifier = [type, field].filter(Boolean).join(', ');
      // A transient's instance may have been collected since it was read.
      record.qualifier = record.value === undefined ? record.qualifier || qualifier : qualifier;
    }
  }
}

function getDistinctTypeName(record: ComponentRecord, base: string): string {
  const names = [record.typeName, record.implementation, record.listAliasedPaths()[0]];
  return names.find((name) => name && name !== base && !GENERIC_TYPE.test(name)) ?? '';
}

/**
 * Returns the short strings and function names in a component's fields, excluding secrets. A primitive value has the
 * key `''`.
 */
function listLabelFields(record: ComponentRecord): Map<string, string> {
  const { value } = record;
  const fields = new Map<string, string>();
  if (value === undefined || isOpaque(value) || isSecretComponent(record, value)) return fields;
  const add = (key: string, fieldValue: unknown) => {
    const isNamed = typeof fieldValue === 'function' && !isOpaque(fieldValue);
    const displayValue = isNamed ? Object.getOwnPropertyDescriptor(fieldValue, 'name')?.value : fieldValue;
    // Other numbers are more likely counters that will change.
    const isId = typeof displayValue === 'number' && (!key || IDENTIFYING_KEYS.includes(key));
    if (
      (typeof displayValue !== 'string' && !isId) ||
      displayValue === key ||
      (key && secrets.isSecret(key, displayValue))
    )
      return;
    const text = String(displayValue);
    if (text && text.length <= MAX_TEXT_LENGTH && !isRandomToken(text) && redactSecrets(text) === text)
      fields.set(key, text);
  };
  if (typeof value !== 'object' || !value) add('', value);
  else if (!Array.isArray(value) && !ArrayBuffer.isView(value) && !isElement(value))
    for (const key of listKeys(value)) add(key, Object.getOwnPropertyDescriptor(value, key)?.value);
  return fields;
}

function listKeys(value: object): string[] {
  try {
    return Object.keys(value).slice(0, MAX_FIELDS);
  } catch {
    // `value` is a module namespace with uninitialized exports.
    return [];
  }
}

/** Returns the key with the most distinct values in `fieldMaps`. With `isAlone`, returns the first identifying key. */
function findDistinguishingKey(fieldMaps: (Map<string, string> | undefined)[], isAlone: boolean): string | undefined {
  if (isAlone) return ['', ...IDENTIFYING_KEYS].find((key) => fieldMaps[0]?.has(key));
  const entries = Map.groupBy(
    fieldMaps.flatMap((fields) => [...(fields ?? [])]),
    ([key]) => key,
  );
  let best: { key?: string; count: number } = { count: 1 };
  for (const key of new Set([...IDENTIFYING_KEYS, ...entries.keys()])) {
    const count = new Set(entries.get(key)?.map(([, text]) => text)).size;
    if (count > best.count) best = { key, count };
  }
  return best.key;
}
