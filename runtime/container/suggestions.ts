import { getEditDistance } from '../utils/text.js';

/** The facets and resolvers of each built-in plugin, for specs that do not list the plugin. */
const PLUGIN_KEYS: [plugin: string, keys: RegExp][] = [
  ['wire/aop', /^(before|around|after([A-Z]\w+)?|decorate)$/],
  ['wire/connect', /^connect$/],
  ['wire/on', /^on!?$/],
  ['wire/dom', /^(insert|(dom|id|(dom\.)?(first|all)|dom\.query)!)$/],
  ['wirescope/resource', /^resource!$/],
];

export function suggestPlugin(key: string, candidates: Iterable<string>): string {
  const plugin = PLUGIN_KEYS.find(([, keys]) => keys.test(key))?.[0];
  const add = `Add ${plugin ? `'${plugin}'` : 'the plugin that supplies it'} to this spec's $plugins.`;
  return plugin ? add : suggestName(key.replace('!', ''), candidates) + add;
}

/** Returns `Did you mean "…"? ` for the candidate closest to `name`, or an empty string if none is close. */
export function suggestName(name: string, candidates: Iterable<string>): string {
  let nearest = '';
  let limit = name.length > 100 ? 0 : Math.floor(name.length / 3) + 2;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - name.length) >= limit) continue;
    const distance = getEditDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < limit && distance < name.length) [nearest, limit] = [candidate, distance];
  }
  return nearest && `Did you mean "${nearest}"? `;
}

/**
 * Whether `word` is one edit from `intended`, or an anagram of it. Stricter than `suggestName`, because `word` may be
 * valid.
 */
export function isTypoOf(word: string, intended: string): boolean {
  const sortLetters = (text: string) => [...text].sort().join();
  return (
    Math.abs(word.length - intended.length) < 2 &&
    (getEditDistance(word, intended) < 2 || sortLetters(word) === sortLetters(intended))
  );
}
