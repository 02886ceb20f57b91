// Names a GraphQL request after its operation, and detects errors in its response.

import { nodeProcess } from '../../../utils/node.js';
import { readPath } from './hooks.js';

/** A longer document is not parsed. */
const MAX_DOCUMENT_LENGTH = 1_000_000;
const MAX_LISTED_NAMES = 4;
const OPERATION_TYPES = ['query', 'mutation', 'subscription'];
const NAME = /^[A-Za-z_]\w{0,99}$/;
/** Comments, block strings, strings, spreads, names and punctuators. An unterminated string extends to the end. */
const TOKENS = /#.*|"""(?:\\"""|[\s\S])*?(?:"""|$)|"(?:\\.|[^"\\])*"?|\.\.\.|@?\w+|[^\s,]/g;

interface Definition {
  /** The tokens before the selection set, such as `query Products` or `fragment Parts on Query`. */
  head: string[];
  /** Its top-level fields, and `...Name` for each fragment among them. */
  fields: string[];
}

/** Omits comments, directives and everything in parentheses, where values occur. */
function tokenize(document: string): string[] {
  let depth = 0;
  return (document.match(TOKENS) ?? []).filter((token) => {
    if (token === '(') depth++;
    return token === ')' ? depth-- < 1 : !depth && !/^[#@]/.test(token);
  });
}

/** Returns `[]` if `document` is not a GraphQL document. */
function parseDefinitions(document: string): Definition[] {
  const tokens = tokenize(document);
  const definitions: Definition[] = [];
  let current: Definition = { head: [], fields: [] };
  /** For each open brace, whether its fields are top-level ones, as they are in an inline fragment. */
  const braces: boolean[] = [];
  for (const [index, token] of tokens.entries()) {
    const lookBehind = (steps: number) => tokens[index - steps];
    const isDescription = token.startsWith('"') && !braces.length && !current.head.length;
    if (isDescription) continue;
    if (token === '{') {
      const isInline = lookBehind(1) === '...' || (lookBehind(2) === 'on' && lookBehind(3) === '...');
      braces.push(!braces.length || (isInline && !!braces.at(-1)));
    } else if (token === '}') {
      if (braces.pop() === undefined) return [];
      if (braces.length) continue;
      definitions.push(current);
      current = { head: [], fields: [] };
    } else if (!NAME.test(token)) {
      if (token !== ':' && token !== '...') return [];
    } else if (!braces.length) current.head.push(token);
    else if (!braces.at(-1) || tokens[index + 1] === ':') continue;
    else if (lookBehind(1) === '...') token === 'on' || current.fields.push(`...${token}`);
    else if (lookBehind(1) !== 'on' || lookBehind(2) !== '...') current.fields.push(token);
  }
  return braces.length || current.head.length ? [] : definitions;
}

function listRootFields(operation: Definition, definitions: Definition[]): string[] {
  const fragments = new Map(definitions.map(({ head, fields }) => [head[0] === 'fragment' && `...${head[1]}`, fields]));
  // Iterating a `Set` also visits items added meanwhile, so each fragment is expanded once.
  const fields = new Set(operation.fields);
  for (const field of fields) for (const inner of fragments.get(field) ?? []) fields.add(inner);
  if (fields.size > 1) fields.delete('__typename');
  return [...fields].filter((field) => NAME.test(field));
}

const joinNames = (names: string[]) =>
  names.slice(0, MAX_LISTED_NAMES).join(', ') + (names.length > MAX_LISTED_NAMES ? ', …' : '');

function getOperationName(field: (key: string) => unknown): string | undefined {
  const [document, operationName] = [field('query'), field('operationName')];
  const requestedName = typeof operationName === 'string' && NAME.test(operationName) ? operationName : undefined;
  // A persisted query has no document, so its operation type is unknown.
  if (typeof document !== 'string')
    return requestedName && field('extensions') ? `graphql ${requestedName}` : undefined;
  const definitions = document.length > MAX_DOCUMENT_LENGTH ? [] : parseDefinitions(document);
  const operations = definitions.filter(({ head }) => head.length < 3 && OPERATION_TYPES.includes(head[0] ?? 'query'));
  const operation = operations.find(({ head }) => head[1] === requestedName) ?? operations[0];
  if (!operation) return;
  const [type = 'query', name = joinNames(listRootFields(operation, definitions))] = operation.head;
  return name ? `${type} ${name}` : undefined;
}

/**
 * Returns a name such as `query products` for a GraphQL request. It contains only names from the document, never
 * values.
 */
export function getGraphqlName(url: string, body: unknown): string | undefined {
  const length = readPath(body, 'length');
  if (typeof length === 'number' && Array.isArray(body)) {
    const batch = Array.from({ length: Math.min(length, 20) }, (_, index) => readPath(body, String(index)));
    const names = batch.flatMap((item) => getOperationName((key) => readPath(item, key)) ?? []);
    return joinNames([...new Set(names)]) || undefined;
  }
  const bodyName = getOperationName((key) => readPath(body, key));
  if (bodyName || !/[?&](query|operationName)=/.test(url)) return bodyName;
  const search = new URLSearchParams(url.slice(url.indexOf('?')));
  return getOperationName((key) => search.get(key));
}

/** The limit on a body, both as written and decompressed. Strings count by their length. */
const MAX_BODY_BYTES = 4_000_000;
const MAX_CHUNKS = 10_000;
const MAX_ENCODINGS = 3;
/** Most servers write `errors` first, which shows a failure even in a body that exceeds the limit. */
const LEADING_ERRORS = '{"errors":[{';

type GraphqlResult = 'success' | 'failure' | 'unknown';

function decompress(bytes: Buffer, encoding: string): Buffer {
  const zlib = nodeProcess?.getBuiltinModule('node:zlib');
  const options = { maxOutputLength: MAX_BODY_BYTES };
  if (encoding === 'identity') return bytes;
  if (zlib && /^(x-)?gzip$/.test(encoding)) return zlib.gunzipSync(bytes, options);
  if (zlib && encoding === 'br') return zlib.brotliDecompressSync(bytes, options);
  if (zlib && encoding === 'zstd') return Reflect.get(zlib, 'zstdDecompressSync')(bytes, options);
  if (!zlib || encoding !== 'deflate') throw new RangeError(`Unsupported Content-Encoding "${encoding}".`);
  // Some servers omit the zlib header, whose two bytes are a multiple of 31.
  const hasHeader = (bytes.readUInt8() & 15) === 8 && bytes.readUInt16BE() % 31 === 0;
  return hasHeader ? zlib.inflateSync(bytes, options) : zlib.inflateRawSync(bytes, options);
}

interface Payload {
  errors?: unknown[];
  payload?: Payload;
  incremental?: Payload[];
  completed?: Payload[];
}

/** A field named `errors` inside `data` is not an error. The other fields are those of `@defer` and `@stream`. */
function hasErrors(result: Payload | null | undefined): boolean {
  const parts = [result, result?.payload, result?.incremental, result?.completed].flat();
  return parts.some((part) => !!part?.errors?.length);
}

/** Throws if `text` contains `"errors"` and is not JSON. */
function classifyBody(text: string, isMultipart: boolean): GraphqlResult {
  if (!isMultipart && !/^\s*[[{]/.test(text)) return 'unknown';
  if (!text.includes('"errors"')) return 'success';
  const documents = isMultipart
    ? text.split(/\r\n--.*/).map((part) => part.slice(part.indexOf('\r\n\r\n') + 1))
    : [text];
  const results = documents.flatMap((document) => (document.includes('"errors"') ? JSON.parse(document) : []));
  return results.some(hasErrors) ? 'failure' : 'success';
}

/** A bounded copy of the body of a GraphQL response, from which its `errors` are read once it has been sent. */
export class GraphqlResponse {
  /** Undefined once a limit is exceeded. */
  #chunks: Buffer[] | undefined = [];
  #size = 0;
  #prefix = '';

  /** Takes the first two arguments of `write` or `end`. Bytes are copied, since the app may reuse its buffer. */
  append(chunk: unknown, encoding: unknown): void {
    const isString = typeof chunk === 'string';
    if (!isString && !(chunk instanceof Uint8Array)) return;
    const copy = (data: string | Uint8Array) =>
      typeof data === 'string'
        ? Buffer.from(data, typeof encoding === 'string' && Buffer.isEncoding(encoding) ? encoding : 'utf8')
        : Buffer.from(data);
    const { length } = LEADING_ERRORS;
    if (this.#prefix.length < length) this.#prefix += copy(chunk.slice(0, length));
    this.#size += chunk.length;
    if (this.#size > MAX_BODY_BYTES || this.#chunks?.length === MAX_CHUNKS) this.#chunks = undefined;
    this.#chunks?.push(copy(chunk));
  }

  /** `header` is the response's status line and headers, as sent. */
  classify(header: string): GraphqlResult {
    if (!this.#size) return 'success';
    if (this.#prefix.startsWith(LEADING_ERRORS)) return 'failure';
    const encodings = (header.toLowerCase().match(/(?<=^content-encoding:).*/gm) ?? []).join().match(/[\w-]+/g) ?? [];
    if (!this.#chunks || encodings.length > MAX_ENCODINGS) return 'unknown';
    try {
      const body = encodings.reduceRight(decompress, Buffer.concat(this.#chunks));
      return classifyBody(new TextDecoder().decode(body), /^content-type: *multipart\/mixed/im.test(header));
    } catch {
      // The body is corrupt, has an unsupported encoding, or decompresses to more than `MAX_BODY_BYTES`.
      return 'unknown';
    }
  }
}
