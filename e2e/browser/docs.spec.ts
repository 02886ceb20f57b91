import { createHash } from 'node:crypto';
import { ENTRIES, getSpecifier } from '../../scripts/lib/entries.js';
import { EXAMPLES } from '../support/doc-examples.js';
import { expect, test } from '../support/test.js';

const importMap = JSON.stringify({
  imports: Object.fromEntries(Object.keys(ENTRIES).map((name) => [getSpecifier(name), `/dist/esm/${name}.js`])),
});
const policy = `default-src 'self'; script-src 'self' 'sha256-${createHash('sha256').update(importMap).digest('base64')}'`;

function captureConsole() {
  console.log = (...values) =>
    document.documentElement.append(Object.assign(document.createElement('samp'), { textContent: values.join(' ') }));
  addEventListener('error', (event) => console.log(event.message));
}

for (const { name, code, html, files, prints } of EXAMPLES.filter((example) => example.html)) {
  test(`${name} prints the documented output`, async ({ tab, site }) => {
    const head = `<!doctype html><script type="importmap">${importMap}</script><script src="capture.js"></script>`;
    site.add({
      ...Object.fromEntries(Object.entries(files).map(([path, content]) => [`/${path}`, content])),
      '/capture.js': `(${captureConsole})()`,
      '/example.js': code,
      '/index.html'(response) {
        response.setHeader('content-security-policy', policy);
        return `${head}${html}<script type="module" src="example.js"></script>`;
      },
    });
    await tab.goto(`${site.origin}/index.html`);
    expect(prints).not.toEqual([]);
    await expect.poll(() => tab.page.texts('samp')).toEqual(prints);
  });
}
