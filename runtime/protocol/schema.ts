// The valibot schemas of which messages and stored files are composed. The message of each names what it expects.
import * as v from 'valibot';
import { describeValue } from '../utils/describe-value.js';

/**
 * A valibot schema whose output is `T`. Public types are inferred from schemas, and valibot is bundled rather than
 * installed, so no exported type may refer to valibot's.
 */
export interface Schema<T> {
  readonly kind: 'schema';
  readonly '~types'?: { readonly output: T } | undefined;
}

export type Infer<S> = S extends Schema<infer T> ? T : never;

type OptionalKeys<Shape> = { [K in keyof Shape]: Shape[K] extends { type: 'optional' } ? K : never }[keyof Shape];
type Flatten<T> = { [K in keyof T]: T[K] } & {};
type InferRecord<Shape> = Flatten<
  { -readonly [K in keyof Shape as Exclude<K, OptionalKeys<Shape>>]: Infer<Shape[K]> } & {
    -readonly [K in OptionalKeys<Shape>]?: Infer<Shape[K]>;
  }
>;

const toValibot = <T>(schema: Schema<T>) => schema as v.GenericSchema<unknown, T>;

/** `path` has the keys that lead to the invalid value. */
export class ValidationError extends Error {
  readonly path: (string | number)[];

  constructor(issue: { kind: string; message: string; input: unknown; path?: { key: unknown }[] }) {
    super(
      issue.kind === 'schema' ? `expected ${issue.message}, received ${describeValue(issue.input)}` : issue.message,
    );
    this.path = issue.path?.map(({ key }) => key as string | number) ?? [];
  }
}

const ABORT_EARLY = { abortEarly: true };

/** Returns a copy of untrusted `value` that has only what `schema` describes. Throws `ValidationError` for the first issue. */
export function parse<T>(schema: Schema<T>, value: unknown): T {
  const result = v.safeParse(toValibot(schema), value, ABORT_EARLY);
  if (!result.success) throw new ValidationError(result.issues[0]);
  return result.output;
}

export const MAX_TEXT_LENGTH = 4000;

// `v.custom` is one step for each value, where `v.pipe` would be three. A recording may have millions of values.
export const text: Schema<string> = v.custom<string>(
  (value) => typeof value === 'string' && value.length <= MAX_TEXT_LENGTH,
  `a string of at most ${MAX_TEXT_LENGTH} characters`,
);
export const flag: Schema<boolean> = v.boolean('true or false');
export const amount: Schema<number> = v.custom<number>(
  (value) => Number.isFinite(value) && (value as number) >= 0,
  'a non-negative number',
);
export const id: Schema<number> = v.custom<number>(
  (value) => Number.isSafeInteger(value) && (value as number) >= 0,
  'a non-negative integer',
);

export function oneOf<const T extends string>(...choices: T[]): Schema<T> {
  return v.picklist(choices, choices.join(' or '));
}

/** Accepts any string, since a later release may add choices. Readers must tolerate unknown values. */
export function openEnum<const T extends string>(..._choices: T[]): Schema<T | (string & {})> {
  return text;
}

/** Reads both `undefined` and `null` as `null`, so that a sender may omit the field. */
export function maybe<T>(schema: Schema<T>): Schema<T | null> {
  return v.nullish(toValibot(schema), null) as Schema<T | null>;
}

/** Allows a field to be absent, and leaves it absent. */
export function optional<T>(schema: Schema<T>): Schema<T | undefined> & { type: 'optional' } {
  return v.optional(toValibot(schema));
}

/** Validates an array of at most `limit` items, checking the length first. An absent array is read as empty. */
export function list<T>(item: Schema<T>, limit: number): Schema<T[]> {
  const bounded = v.custom<unknown[]>(
    (value) => Array.isArray(value) && value.length <= limit,
    `an array of at most ${limit} items`,
  );
  return v.optional(v.pipe(bounded, v.array(toValibot(item))), []);
}

export function record<Shape extends Record<string, Schema<unknown>>>(shape: Shape): Schema<InferRecord<Shape>> {
  const entries = shape as Record<string, Schema<unknown>> as v.ObjectEntries;
  // valibot reports a missing key with the object's message, so that one names what the key's own schema expects.
  return v.object(entries, ({ path }) => {
    const field = path && entries[path[0].key as string];
    return field && 'message' in field && typeof field.message === 'string' ? field.message : 'an object';
  }) as Schema<object> as Schema<InferRecord<Shape>>;
}

type Tagged<Payloads> = { [K in keyof Payloads]: { type: K } & Infer<Payloads[K]> }[keyof Payloads];

/** Returns a parser for `{ type, …payload }` messages, which returns `undefined` for an unknown or invalid message. */
export function tagged<Payloads extends Record<string, Schema<object>>>(payloads: Payloads) {
  return (value: unknown): Tagged<Payloads> | undefined => {
    const type = (value as { type?: unknown } | null)?.type;
    if (typeof type !== 'string' || !Object.hasOwn(payloads, type)) return;
    try {
      return { ...parse(payloads[type] as Schema<object>, value), type } as Tagged<Payloads>;
    } catch {
      return;
    }
  };
}
