import { getEditDistance } from '../utils/text.js';

/** Nest names each mixin with 21 random hex digits, and some tokens with a UUID. */
const GENERATED = /\b(?:[\da-f]{21}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})\b/g;

/** Replaces generated names with a placeholder, so that `text` is stable across runs. */
export const replaceGeneratedNames = (text: string) => text.replace(GENERATED, '(generated)');

/** Compares by code unit, so that the order does not depend on the locale. */
export const compareText = (a: string, b: string) => Number(a > b) - Number(a < b);

/** Wraps `name` in backticks, which the panel renders as code. */
export const formatCode = (name: string) => `\`${name}\``;

const MAX_NAME_LENGTH = 100;

/** Finds the entry of `names` for which `name` may be a typo. `UserService` does not match `MailService`. */
export function findNearestName(name: string, names: Iterable<string>): string | undefined {
  if (name.length > MAX_NAME_LENGTH) return;
  let nearest: string | undefined;
  let limit = name.length < 4 ? 1 : name.length < 8 ? 2 : 3;
  for (const other of [...new Set(names)].sort()) {
    if (other === name || Math.abs(other.length - name.length) >= limit) continue;
    const distance = getEditDistance(name.toLowerCase(), other.toLowerCase());
    if (distance < limit) [nearest, limit] = [other, distance];
  }
  return nearest;
}
