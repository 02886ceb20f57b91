import type { BaselineEntryV2 } from '../../protocol/migrations.js';
import { getNamePath } from '../names.js';
import { replaceGeneratedNames } from '../text.js';
import type { ComponentRow, RowView } from '../view.js';
import type { LinkedFinding } from './finding.js';

const PLACEHOLDER = '*';
const HTTP_REQUEST = /^([A-Z]+ )(?:([a-z]+:\/\/)(?:[^/]*@)?([^/?]*?)(?::\d+)?(?=[/?]|$)|(?=\/))([^?]*)/;
/** A path segment that is a lower-case word or an API version. Any other may be an id or a secret. */
const STATIC_SEGMENT = /^(?:[a-z][a-z_-]{0,29}|v\d{1,2})?$/;
const SQL_COMMAND = /^[\s(]*(SELECT|INSERT|UPDATE|DELETE|REPLACE|MERGE|WITH)\s/i;
const SQL_COMMENT = /\/\*.*?(?:\*\/|$)|--.*/gs;
const SQL_TABLE = /\b(FROM|JOIN|INTO|UPDATE)\s+([\p{L}\d_$."`[\]]+)/giu;

/**
 * Reduces a statement to its command and target, such as `SELECT FROM authors`, `find users` or
 * `GET https://api.test/users/*`. Columns, filters, ports and query strings are excluded, so that the summary does
 * not depend on how values are redacted. The summary of a summary is the same text.
 */
function summarizeStatement(text: string): string {
  const request = HTTP_REQUEST.exec(text);
  if (request) {
    const [, method, scheme = '', host = '', path = ''] = request;
    const segments = path.split('/').map((segment) => (STATIC_SEGMENT.test(segment) ? segment : PLACEHOLDER));
    return `${method}${scheme}${host}${segments.join('/')}`;
  }
  const statement = text.replace(SQL_COMMENT, ' ').trim();
  const command = SQL_COMMAND.exec(statement)?.[1]?.toUpperCase();
  const tables = [...statement.matchAll(SQL_TABLE)].map(([, keyword, table]) => `${keyword?.toUpperCase()} ${table}`);
  if (command && tables.length) return [...(command === 'UPDATE' ? [] : [command]), ...new Set(tables)].join(' ');
  return statement.split(/[\s(]+/, 2).join(' ');
}

/**
 * Compares a baseline's summary with a finding's. Releases differ in what they redact, so a placeholder matches any
 * path segment, and a fully redacted Redis key matches a key with any prefix.
 */
function isSameStatement(expected: string, actual: string): boolean {
  if (expected.replace(/ [\w-]+:\?$/, ' ?') === actual) return true;
  const [expectedSegments, actualSegments] = [expected.split('/'), actual.split('/')];
  return (
    expectedSegments.length === actualSegments.length &&
    expectedSegments.every((segment, index) => {
      const other = actualSegments[index];
      return segment === other || segment === PLACEHOLDER || other === PLACEHOLDER;
    })
  );
}

/** Identifies a finding across runs. Baselines store it, so a change requires a migration. */
export type FindingIdentity = BaselineEntryV2;

export const IDENTITY_FIELDS = [
  'context',
  'importedModule',
  'step',
  'code',
  'token',
  'operation',
  'method',
  'statement',
] as const;

type IdentityFields = Pick<FindingIdentity, (typeof IDENTITY_FIELDS)[number]>;

export const getIdentityKey = (identity: FindingIdentity) =>
  JSON.stringify([identity.rule, identity.components, ...IDENTITY_FIELDS.map((field) => identity[field])]);

export const getModuleName = (view: RowView, { module, context }: ComponentRow) =>
  module ?? view.get('contexts', context)?.name ?? '';

/** The fields that distinguish `finding` from others with the same rule and components. */
export function getIdentityFields(view: RowView, finding: LinkedFinding): IdentityFields {
  const { forbiddenImport, problem, context, details, repeat } = finding;
  if (forbiddenImport) return forbiddenImport;
  if (repeat) {
    const { method, text } = repeat.statement;
    return { operation: repeat.operation.name, method, statement: summarizeStatement(text) };
  }
  if (problem) {
    const { cycle, step, code, unresolved } = problem;
    return cycle.length ? {} : { step, code: code ?? '', token: unresolved?.name ?? '' };
  }
  const subject = view.get('groups', details?.group) ?? context;
  return subject ? { context: subject.name } : {};
}

export function getIdentity(view: RowView, finding: LinkedFinding): FindingIdentity {
  // The components of a leaked or hanging context depend on the time of the recording.
  const isOfContext =
    !!view.get('groups', finding.details?.group) || (finding.rule === 'wiring-hangs' && !!finding.context);
  const names = (isOfContext ? [] : finding.components).flatMap((id) => {
    const row = view.get('components', id);
    return row ? replaceGeneratedNames(`${getModuleName(view, row)}/${getNamePath(view, row)}`) : [];
  });
  const fields = Object.entries(getIdentityFields(view, finding)).map(([field, value]) => [
    field,
    replaceGeneratedNames(value),
  ]);
  return { rule: finding.rule, components: [...new Set(names)].sort(), ...Object.fromEntries(fields) };
}

function matchesEntry(entry: FindingIdentity, identity: FindingIdentity): boolean {
  return IDENTITY_FIELDS.every((field) => {
    const [expected, actual] = [entry[field], identity[field]];
    if (expected === undefined || expected === actual) return true;
    return field === 'statement' && !!actual && isSameStatement(summarizeStatement(expected), actual);
  });
}

/** Indexes a baseline's `entries`, and returns a function that lists those that match a finding's identity. */
export function indexBaseline(entries: FindingIdentity[]): (identity: FindingIdentity) => FindingIdentity[] {
  const getSubjectKey = ({ rule, components }: FindingIdentity) => getIdentityKey({ rule, components });
  const entriesBySubject = Map.groupBy(entries, getSubjectKey);
  return (identity) =>
    entriesBySubject.get(getSubjectKey(identity))?.filter((entry) => matchesEntry(entry, identity)) ?? [];
}
