import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/lib/project.js';

/** The code blocks of one language on a page of the manual. */
export function readCodeBlocks(page, language) {
  const text = readFileSync(join(root, 'docs', page), 'utf8');
  return [...text.matchAll(/^```(\w*)\n(.*?)^```/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);
}

/** Collapses whitespace, because the manual wraps the output that it quotes. */
export const unwrapLines = (text) => text.replace(/\s+/g, ' ').trim();
