import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/lib/project.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  'PRIVACY.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/**
 * The code blocks of the manual. A block that starts with a file name in a comment defines a file for later blocks. Any
 * other block is a program, which runs in a browser if an HTML block precedes it. `// → text` is an expected output
 * line.
 */
export const EXAMPLES = PAGES.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8');
  const files = {};
  const examples = [];
  let html;
  for (const { 1: language, 2: code, index } of text.matchAll(/^```(\w*)\n([\s\S]*?)^```/gm)) {
    const [heading, file] = /^\/\/ ([\w./-]+\.\w+)\n/.exec(code) ?? [];
    if (file) files[file] = code.slice(heading.length);
    else if (language === 'html') html = code;
    else if (language === 'js' || language === 'ts') {
      const prints = [...code.matchAll(/\/\/ → (.*)/g)].map((match) => match[1]);
      const name = `${page}:${text.slice(0, index).split('\n').length}`;
      examples.push({ name, language, code, html, prints, files: { ...files } });
      html = undefined;
    }
  }
  return examples;
});

export { PAGES };
