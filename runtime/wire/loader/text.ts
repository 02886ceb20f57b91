// Reads text from files and URLs with a size limit, and parses JSON with error locations.

import { decodeText } from '../../utils/decode.js';
import { getNodeModule } from '../../utils/node.js';

const MAX_BYTES = 20_000_000;

function checkSize(bytes: number): void {
  if (bytes > MAX_BYTES) throw new Error('it is larger than 20 MB');
}

export async function readText(url: string, init?: RequestInit, isLenient = false): Promise<string> {
  const files = url.startsWith('file:') && getNodeModule('node:fs/promises');
  if (!files) return decodeText(await fetchBytes(url, init), isLenient);
  const path = getNodeModule('node:url')?.fileURLToPath(url) as string;
  const stats = await files.stat(path);
  // Reading a pipe or a device may never finish.
  if (!stats.isFile()) throw new Error('it is not a file');
  checkSize(stats.size);
  return decodeText(await files.readFile(path), isLenient);
}

async function fetchBytes(url: string, init?: RequestInit): Promise<Uint8Array> {
  const response = await fetch(url, init);
  if (!response.ok)
    throw Object.assign(new Error(`the server responded with status ${response.status}`), { status: response.status });
  let size = 0;
  const counted = response.body?.pipeThrough?.(
    new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, out) {
        size += chunk.length;
        // This also aborts the download.
        if (size > MAX_BYTES) out.terminate();
        else out.enqueue(chunk);
      },
    }),
  );
  const bytes = new Uint8Array(await (counted ? new Response(counted) : response).arrayBuffer());
  checkSize(size || bytes.length);
  return bytes;
}

const TOKEN = /[{}[\],:"]|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in strings
const STRING_STOP = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})|["\\\x00-\x1f]/g;
const SPACE = /[ \t\n\r]*/y;

/** `JSON.parse`, with the line and column of a syntax error, which some engines omit. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const offset = findErrorOffset(text);
    const lines = text.slice(0, offset).split('\n');
    const actual = offset < text.length ? JSON.stringify(text[offset]) : 'end';
    const location = `line ${lines.length}, column ${(lines.at(-1) as string).length + 1}`;
    throw new SyntaxError(`it is not JSON: unexpected ${actual} at ${location}`, { cause });
  }
}

/**
 * Returns the offset of the closing quote or the first invalid character. One regex for the whole string would overflow
 * the stack on long input.
 */
function findStringEnd(text: string, start: number): number {
  STRING_STOP.lastIndex = start;
  let stop = STRING_STOP.exec(text);
  while (stop && stop[0].length > 1) stop = STRING_STOP.exec(text);
  return stop?.index ?? text.length;
}

function findErrorOffset(text: string): number {
  const closers: string[] = [];
  // The first characters of the valid next tokens; `v` is any value, and `k` is a key.
  let expected = 'v';
  for (let offset = 0; ; offset = TOKEN.lastIndex) {
    SPACE.lastIndex = offset;
    SPACE.test(text);
    TOKEN.lastIndex = SPACE.lastIndex;
    const first = TOKEN.exec(text)?.[0][0] ?? '?';
    const kind = '}],:?'.includes(first) ? first : first === '"' && expected.includes('k') ? 'k' : 'v';
    if (!expected.includes(kind)) return SPACE.lastIndex;
    if (first === '"') {
      const end = findStringEnd(text, TOKEN.lastIndex);
      if (text[end] !== '"') return end;
      TOKEN.lastIndex = end + 1;
    }
    if (first === '{' || first === '[') {
      closers.push(first === '{' ? '}' : ']');
      expected = first === '{' ? 'k}' : 'v]';
    } else if (kind === 'k') expected = ':';
    else if (kind === ':' || kind === ',') expected = kind === ',' && closers.at(-1) === '}' ? 'k' : 'v';
    else {
      if (kind !== 'v') closers.pop();
      expected = closers.length ? `,${closers.at(-1)}` : '';
    }
  }
}
