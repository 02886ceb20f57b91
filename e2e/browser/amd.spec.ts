import { readdirSync, readFileSync } from 'node:fs';
import { expect, getRowNames, test } from '../support/test.js';

const LOADERS = { curl: '/node_modules/curl-amd/src/curl.js', RequireJS: '/node_modules/requirejs/require.js' };

function addApp(site, scripts) {
  const path = '/e2e/fixtures/legacy/amd/index.html';
  site.add({
    '/lib/wire/wire.js': readFileSync('dist/wirescope.js'),
    [path]: `<!doctype html>${scripts}<body><div id="app"></div>`,
  });
  return site.origin + path;
}

for (const [name, loader] of Object.entries(LOADERS)) {
  test(`a wire.js app with cola runs under ${name}, and can be inspected`, async ({ tab, site }) => {
    await tab.goto(addApp(site, `<script src="${loader}" data-inspect></script><script src="run.js"></script>`));
    await expect.poll(() => tab.page.attributes('#app', 'data-started')).toEqual(['yes']);
    await tab.page.click('button', 'Add');
    await tab.page.click('button', 'Add');
    await expect.poll(() => tab.page.texts('.name')).toEqual(['Ada', 'Zoe']);
    expect(await tab.page.texts('h1 em')).toEqual(['contacts']);
    expect(await tab.page.attributes('#app[data-clicked]', 'class')).toEqual([
      expect.stringContaining('contacts-many'),
    ]);
    expect(site.requests.filter((path) => path.includes('/wire/'))).toEqual(['/lib/wire/wire.js']);
    const panel = await tab.openDevTools();
    await expect
      .poll(() => getRowNames(panel))
      .toEqual(expect.arrayContaining(['app/main', 'contacts', 'list', 'controller']));
  });

  test(`under ${name}, a script tag also defines the wire module, and a wiring error reaches the loader's errback`, async ({
    tab,
    site,
  }) => {
    const main = () => {
      const load = window.curl ?? window.requirejs;
      // curl resolves a plugin in its own directory unless a path is configured.
      window.curl?.config({ paths: { wire: '/absent' } });
      define('broken', { a: { $ref: 'shared.absent' } });
      load(
        ['wire!broken'],
        () => {},
        (error) => Object.assign(document, { title: error.message }),
      );
    };
    const root = '<script>var wire = { shared: {} };</script>';
    await tab.goto(
      addApp(
        site,
        `${root}<script src="${loader}"></script><script src="/dist/wirescope.js"></script><script>(${main})()</script>`,
      ),
    );
    await expect.poll(() => tab.page.run(() => document.title)).toContain('there is no "absent"');
  });
}

const WIRE_FILES = readdirSync('dist/wire', { recursive: true })
  .map((path) => path.replaceAll('\\', '/'))
  .filter((path) => path.endsWith('.js'));

/** Runs `main` in a page whose loader finds the package `wire` in dist/wire/. */
function addPackageApp(site, loader, main, argument) {
  const configure = () => {
    const amd = window.curl ?? window.requirejs;
    // RequireJS does not recognize an async function as a callback.
    window.load = (ids, loaded) => amd(ids, (...modules) => void loaded(...modules));
    amd.config({ packages: [{ name: 'wire', location: '/dist/wire', main: 'wire' }] });
    window.problems = [];
    for (const type of ['error', 'unhandledrejection'])
      addEventListener(type, (event) => problems.push(`${event.message ?? event.reason}`));
    // Reports each executed script to the server.
    document.addEventListener('load', ({ target }) => fetch(`/ran${new URL(target.src).pathname}`), true);
  };
  const script = `(${configure})(); (${main})(${JSON.stringify(argument)})`;
  return addApp(site, `<script src="${loader}"></script><script>${script}</script>`);
}

/** Delays the response for each of `names` in dist/wire/ until the previous script has executed. */
function serveInOrder(site, names) {
  let lastExecuted = Promise.resolve();
  for (const path of names.map((name) => `/dist/wire/${name}.js`)) {
    const previousExecuted = lastExecuted;
    lastExecuted = new Promise((resolve) => site.add({ [`/ran${path}`]: () => `${resolve()}` }));
    site.add({ [path]: () => previousExecuted.then(() => readFileSync(`.${path}`)) });
  }
}

const LOAD_ORDERS = ['wire', 'on', 'dom/render'].flatMap((first, _, names) => {
  const rest = names.filter((name) => name !== first);
  return [rest, rest.toReversed()].map((others) => [first, ...others]);
});

for (const [name, loader] of Object.entries(LOADERS)) {
  for (const order of LOAD_ORDERS) {
    test(`under ${name}, the modules of dist/wire load in the order ${order.join(', ')}`, async ({ tab, site }) => {
      const main = () =>
        load(['wire/on', 'wire', 'wire/dom/render'], async (on, wire, render) => {
          const { button } = await wire({
            $plugins: [on, render],
            page: { literal: { show: () => Object.assign(document, { title: 'clicked' }) } },
            button: { render: '<button></button>', on: { click: 'page.show' } },
          });
          button.click();
        });
      serveInOrder(site, order);
      await tab.goto(addPackageApp(site, loader, main));
      await expect.poll(() => tab.page.run(() => document.title)).toBe('clicked');
      await expect.poll(() => site.requests.filter((path) => path.startsWith('/ran/dist/wire/')).length).toBe(3);
      expect(await tab.page.run(() => problems)).toEqual([]);
    });
  }

  test(`under ${name}, each file of dist/wire exports its built-in without an explicit dependency on wire`, async ({
    tab,
    site,
  }) => {
    const ids = WIRE_FILES.filter((path) => path !== 'wire.js').map((path) => `wire/${path.slice(0, -3)}`);
    const main = (ids) =>
      load(ids, (...modules) =>
        load(['wire'], async (wire) => {
          const context = await wire(Object.fromEntries(ids.map((id, index) => [`m${index}`, { module: id }])));
          window.same = ids.filter((_, index) => modules[index] && modules[index] === context[`m${index}`]);
        }),
      );
    await tab.goto(addPackageApp(site, loader, main, ids));
    expect(ids).toEqual(expect.arrayContaining(['wire/aop', 'wire/lib/array', 'wire/jquery/on']));
    await expect.poll(() => tab.page.run(() => window.same ?? null)).toEqual(ids);
  });

  test(`under ${name}, an app's promises have when.js's methods`, async ({ tab, site }) => {
    const main = () => {
      define('spec', { child: { $ref: 'wire!' }, later: { wire: { spec: { a: { $ref: 'absent' } }, defer: true } } });
      load(['wire', 'wire!spec'], async (wire, context) => {
        const broken = { a: { $ref: 'absent' } };
        const failing = [
          wire(broken),
          context.wire(broken),
          context.child(broken),
          context.later(),
          context.resolve('no'),
        ];
        const codes = await Promise.all(failing.map((promise) => promise.then(String).otherwise(({ code }) => code)));
        context
          .destroy()
          .yield(codes)
          .ensure(() => {})
          .done((result) => Object.assign(window, { result }));
      });
    };
    await tab.goto(addPackageApp(site, loader, main));
    await expect.poll(() => tab.page.run(() => window.result ?? problems)).toEqual(Array(5).fill('UNKNOWN_REF'));
  });
}
