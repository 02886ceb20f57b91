import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { afterAll, expect, test } from 'vitest';
import { root } from '../../scripts/lib/project.js';
import { EXAMPLES, PAGES } from '../support/doc-examples.js';
import { installTarball, TSC } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);
for (const name of ['@opentelemetry/sdk-trace', 'awilix', 'inversify', 'reflect-metadata']) app.link(name);

test.each(EXAMPLES.filter((example) => !example.html))(
  '$name prints its documented output',
  ({ language, code, files, prints }) => {
    const program = language === 'ts' ? transformSync(code, { loader: 'ts', target: 'es2022' }).code : code;
    app.write({ 'package.json': '{ "type": "module" }', ...files, 'example.js': program, 'example.ts': code });
    if (language === 'ts') expect(app.node(...TSC, '--module', 'nodenext', 'example.ts')).toBe('');
    expect(app.node('example.js')).toBe(prints.join('\n'));
  },
);

test.each(PAGES)('the links of %s resolve to existing files and headings', (page) => {
  const links = [...readProse(join(root, page)).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map((match) => match[1]);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const file = path ? join(root, dirname(page), path) : join(root, page);
    return !existsSync(file) || (anchor !== undefined && !listAnchors(file).includes(anchor));
  });
  expect(broken).toEqual([]);
});

/** A page without its code blocks, in which a shell comment would look like a heading. */
function readProse(file) {
  return readFileSync(file, 'utf8').replace(/^```[\s\S]*?^```/gm, '');
}

/** GitHub's anchor for a heading is its text in lower case, without punctuation, and with a hyphen for each space. */
function listAnchors(file) {
  return [...readProse(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
}
