// Reads and validates the JSON files of `wirescope check`: the configuration and the baseline.
import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import * as v from 'valibot';
import type { CheckConfig, CheckedFinding } from '../../analysis/check.js';
import { type FindingIdentity, IDENTITY_FIELDS } from '../../analysis/findings/identity.js';
import { RULES } from '../../analysis/findings/rules.js';
import { compareText } from '../../analysis/text.js';
import { suggestName } from '../../container/suggestions.js';
import { WriteError, writeFileAtomically } from '../../node/output.js';
import { migrateBaselineEntryV1 } from '../../protocol/migrations.js';
import { parse, record, ValidationError } from '../../protocol/schema.js';
import { decodeText } from '../../utils/decode.js';
import { describeValue } from '../../utils/describe-value.js';
import { escapeControlCharacters } from '../../utils/text.js';
import { UsageError } from '../../utils/usage-error.js';
import { formatJson } from '../output.js';

const MAX_MEGABYTES = 50;

/** Reads the JSON file at `path` with `parse`, whose errors become usage errors that name the file. */
function readJsonFile<T>(path: string, missingFileHint: string, parse: (json: unknown) => T): T {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error(`there is no such file. ${missingFileHint}`);
    if (stats.size > MAX_MEGABYTES * 2 ** 20) throw new Error(`it is larger than ${MAX_MEGABYTES} MB.`);
    return parse(JSON.parse(decodeText(readFileSync(path))));
  } catch (error) {
    throw new UsageError(escapeControlCharacters(`Cannot use ${path}: ${formatError(error as Error)}`));
  }
}

/** Adds the path of an invalid value to its message, as in `forbidden[0].to`. */
function formatError(error: Error): string {
  if (error instanceof SyntaxError) return `it is not valid JSON. ${error.message}`;
  if (!(error instanceof ValidationError && error.path.length)) return error.message;
  const path = error.path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
  return `${path.slice(1)}: ${error.message}`;
}

type Schema<T> = v.GenericSchema<unknown, T>;

/** `record`, with the type that valibot's own functions accept. */
const createObjectSchema = <Shape extends v.ObjectEntries>(shape: Shape) =>
  record(shape) as Schema<v.InferOutput<v.ObjectSchema<Shape, undefined>>>;

const jsonString = v.string('a string');

const jsonObject = v.custom<Record<string, unknown>>(
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  'an object',
);

const jsonArray = <T>(item: Schema<T>) => v.array(item, 'an array');

const describeUnknownWord = (noun: string, word: string, choices: readonly string[]) =>
  `${describeValue(word)} is not ${noun}. ${suggestName(word, choices)}The choices are: ${choices.join(', ')}.`;

/** One of `choices`. The message for any other string suggests the nearest. */
function createChoiceSchema<Choice extends string>(noun: string, choices: readonly Choice[]): Schema<Choice> {
  return v.pipe(
    jsonString,
    v.check(
      (word) => choices.includes(word as Choice),
      ({ input }) => describeUnknownWord(noun, input, choices),
    ),
    v.transform((word) => word as Choice),
  );
}

/** An object with no keys but those of `shape`. Unlike `v.strictObject`, it reports a misspelled key before a missing one. */
function createStrictSchema<Shape extends v.ObjectEntries>(shape: Shape, noun = 'a known key') {
  const findUnknownKey = (object: object) => Object.keys(object).find((key) => !Object.hasOwn(shape, key));
  const hasKnownKeys: Schema<unknown> = v.pipe(
    jsonObject,
    v.check(
      (object) => findUnknownKey(object) === undefined,
      ({ input }) => describeUnknownWord(noun, findUnknownKey(input) ?? '', Object.keys(shape)),
    ),
  );
  return v.pipe(hasKnownKeys, createObjectSchema(shape));
}

function checkVersion(version: unknown, latestVersion: number): void {
  if (version === latestVersion) return;
  throw new Error(
    typeof version === 'number' && version > latestVersion
      ? `it has format version ${version}, and this Wirescope reads up to version ${latestVersion}. Update Wirescope.`
      : `its "version" must be the number ${latestVersion}; received ${describeValue(version)}.`,
  );
}

export const CONFIG_FILE = 'wirescope.config.json';
const CONFIG_VERSION = 1;
const LEVELS = ['error', 'warning', 'note', 'off'] as const;

const severitySchema = v.exactOptional(createChoiceSchema('a severity', LEVELS));
const configSchema = createStrictSchema({
  version: v.optional(v.number()),
  rules: v.optional(
    createStrictSchema(Object.fromEntries(Object.keys(RULES).map((rule) => [rule, severitySchema])), 'a rule'),
    {},
  ),
  forbidden: v.optional(
    jsonArray(createStrictSchema({ from: jsonString, to: jsonString, reason: v.optional(jsonString, '') })),
    [],
  ),
});

/** Reads the file at `path`, or else the optional `CONFIG_FILE` in the working directory. */
export function readConfig(path: string | undefined): CheckConfig {
  if (path === undefined && !existsSync(CONFIG_FILE)) return { rules: new Map(), forbidden: [] };
  return readJsonFile(path ?? CONFIG_FILE, 'Name a configuration file.', (json) => {
    // The version comes first, since a later one may have keys that this one lacks.
    const { version = 1 } = parse(jsonObject, json);
    checkVersion(version, CONFIG_VERSION);
    const { rules, forbidden } = parse(configSchema, json);
    return { rules: new Map(Object.entries(rules)) as CheckConfig['rules'], forbidden };
  });
}

export const BASELINE_FORMAT = 'wirescope-baseline';
const BASELINE_VERSION = 2;
const CREATE_BASELINE_HINT = 'Make one with --write-baseline.';

const commonFields = { rule: jsonString, components: v.pipe(jsonArray(jsonString), v.sortItems()) };
const identityFields = Object.fromEntries(IDENTITY_FIELDS.map((field) => [field, v.exactOptional(jsonString)]));
const baselineSchemaV1 = createObjectSchema({
  findings: jsonArray(createObjectSchema({ ...commonFields, detail: jsonString })),
});
// Strict, because a misspelled field would otherwise be absent, and match any value.
const baselineSchema = createObjectSchema({
  findings: jsonArray(createStrictSchema({ ...identityFields, ...commonFields })),
});

/** Returns the entries of the baseline at `path`, migrated to the current version. */
export function readBaseline(path: string): FindingIdentity[] {
  return readJsonFile(path, CREATE_BASELINE_HINT, (json) => {
    const { format, version } = parse(jsonObject, json);
    if (format !== BASELINE_FORMAT) throw new Error(`it is not a baseline. ${CREATE_BASELINE_HINT}`);
    if (version === 1) return parse(baselineSchemaV1, json).findings.map(migrateBaselineEntryV1);
    checkVersion(version, BASELINE_VERSION);
    return parse(baselineSchema, json).findings;
  });
}

export function writeBaseline(path: string, checked: CheckedFinding[]): void {
  const findings = [...new Map(checked.map(({ key, identity }) => [key, identity]))]
    .sort(([a], [b]) => compareText(a, b))
    .map(([, identity]) => identity);
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw new WriteError(path, error);
  }
  writeFileAtomically(path, `${formatJson({ format: BASELINE_FORMAT, version: BASELINE_VERSION, findings })}\n`);
}
