// The apps that docs/angular.md and docs/containers.md show, for their tests and their screenshots.
import { readFileSync } from 'node:fs';
import { addAngularApp } from './angular.js';
import { startNode } from './node-process.js';
import { expect, SWITCH, TAB } from './test.js';

/** Opens examples/angular without the CLI. `change` is code that runs first, and may edit the lazy `routes`. */
export async function openAngularExample(tab, site, change = '') {
  site.add({ '/api/books.json': readFileSync('examples/angular/public/api/books.json', 'utf8') });
  const source = `import { routes } from './examples/angular/src/app/books/routes';
    ${change}
    document.title = 'Town library';
    history.replaceState(null, '', '/lax/');
    import('./examples/angular/src/main');`;
  await tab.goto(addAngularApp(site, 'library', source, { zone: false }));
  await expect.poll(() => tab.page.text('h1')).toBe('Town library');
}

async function timeEverything(panel) {
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
}

export async function findSlowClick(tab, panel) {
  await tab.page.click('#books');
  await expect.poll(() => tab.page.texts('li')).toContain('Emma');
  await timeEverything(panel);
  await tab.page.click('#recommend');
  await panel.click('[aria-label=Operations] button', 'click button#recommend');
  await expect.poll(() => panel.text('.summary')).toContain('Recommender.rank');
}

/** Opens `tab` on the awilix server's panel, with its slow request displayed, until `use` settles. */
export async function withSlowRequest(tab, use) {
  const server = startNode('.', ['--import', 'wirescope/register', 'e2e/fixtures/orders-server.js']);
  try {
    const [, port] = await server.waitForOutput(/Listening on (\d+)/);
    const fetchOrder = async (id) => (await fetch(`http://127.0.0.1:${port}/orders/${id}`)).json();
    await tab.goto(await server.panelUrl());
    await timeEverything(tab.page);
    for (const id of [7, 8, 9]) await fetchOrder(id);
    await expect.poll(() => tab.page.text('[aria-label=Operations]')).toContain('GET /orders/:id');
    await use(tab.page);
  } finally {
    await server.stop();
  }
}
