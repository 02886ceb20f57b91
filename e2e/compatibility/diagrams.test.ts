import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { createRecording, HOSTILE_NAMES } from '../support/recordings.js';

const app = installTarball();
afterAll(app.remove);
for (const name of ['mermaid', 'jsdom', '@viz-js/viz']) app.link(name, 'diagrams');

// Each name is a component in a module of almost the same name, and depends on the one before.
const NAMES = [...HOSTILE_NAMES, 'line\nbreak\x1b[2J'];
const DISPLAYED_NAMES = [...HOSTILE_NAMES, 'line\\u000abreak\\u001b[2J'];
const modules = NAMES.map((name, index) => [`${name}!`, { [name]: index ? [NAMES[index - 1]] : [] }]);

app.write({
  'app.json': createRecording(Object.fromEntries(modules)),
  // Both print the rendered labels and the edge count.
  'mermaid.mjs': `import { readFileSync } from 'node:fs';
    import { JSDOM } from 'jsdom';
    const { window } = new JSDOM('<body></body>', { pretendToBeVisual: true });
    Object.assign(globalThis, { window, document: window.document, CSSStyleSheet: window.CSSStyleSheet });
    // jsdom has no layout, and sizes do not matter here.
    window.SVGElement.prototype.getBBox = () => ({ x: 0, y: 0, width: 50, height: 20 });
    window.SVGElement.prototype.getComputedTextLength = () => 50;
    const { default: mermaid } = await import('mermaid');
    const { svg } = await mermaid.render('graph', readFileSync('graph.txt', 'utf8'));
    const drawn = JSDOM.fragment(svg);
    const labels = [...drawn.querySelectorAll('text')].map((label) => label.textContent);
    console.log(JSON.stringify({ labels, arrows: drawn.querySelectorAll('.flowchart-link').length }));`,
  'dot.mjs': `import { readFileSync } from 'node:fs';
    import { instance } from '@viz-js/viz';
    import { JSDOM } from 'jsdom';
    const drawn = JSDOM.fragment((await instance()).renderString(readFileSync('graph.txt', 'utf8'), { format: 'svg' }));
    const labels = [...drawn.querySelectorAll('text')].map((label) => label.textContent);
    console.log(JSON.stringify({ labels, arrows: drawn.querySelectorAll('.edge').length }));`,
});

test.each([
  ['mermaid', []],
  ['mermaid', ['--modules']],
  ['dot', []],
  ['dot', ['--modules']],
])('%s %j renders names with special characters literally', (format, flags) => {
  app.write({
    'graph.txt': app.node('node_modules/wirescope/dist/cli.js', 'graph', 'app.json', '--format', format, ...flags),
  });
  const output = app.node(`${format}.mjs`);
  expect(output).not.toMatch(/^FAILED/);
  const { labels, arrows } = JSON.parse(output);
  // A long label is wrapped at its spaces.
  const stripWhitespace = (texts) => texts.map((text) => text.replace(/\s/g, '')).sort();
  expect(stripWhitespace(labels)).toEqual(
    stripWhitespace([...DISPLAYED_NAMES.map((name) => `${name}!`), ...(flags.length ? [] : DISPLAYED_NAMES)]),
  );
  expect(arrows).toBe(NAMES.length - 1);
});
