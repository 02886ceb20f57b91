import { getBOMEncoding } from '@exodus/bytes/encoding-lite.js';
import { getNodeModule } from './node.js';

const UNSUPPORTED_ENCODING = 'it is neither UTF-8 nor UTF-16 with a byte-order mark; save it as UTF-8';

/** Decodes UTF-8, or UTF-16 that has a byte-order mark, with every line ending as `\n`. */
export function decodeText(bytes: Uint8Array, isLenient = false): string {
  // Jest's jsdom environment has no global `TextDecoder`.
  const Decoder = globalThis.TextDecoder ?? getNodeModule('node:util')?.TextDecoder;
  let text: string;
  try {
    text = new Decoder(getBOMEncoding(bytes) ?? 'utf-8', { fatal: !isLenient }).decode(bytes);
  } catch (cause) {
    throw new Error(UNSUPPORTED_ENCODING, { cause });
  }
  // UTF-16 without a byte-order mark may be valid UTF-8, in which every other character is NUL.
  if (text.slice(0, 2).includes('\0')) throw new Error(UNSUPPORTED_ENCODING);
  return text.replace(/\r\n?/g, '\n');
}
