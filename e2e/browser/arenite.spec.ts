import { createHash } from 'node:crypto';
import { test } from '../support/in-page.js';
import { expect, getRowNames, ROW } from '../support/test.js';
import { waitUntil } from '../support/wait-until.js';

const createLoggingScript = (name) => `(window.order ??= []).push('${name}');`;

test('an Arenite 2 app runs, with local and vendor modules, jQuery and doT, and shows in the panel', async ({
  tab,
  site,
}) => {
  await tab.goto(`${site.origin}/e2e/fixtures/legacy/arenite/#note/1`);
  await expect.poll(() => tab.page.texts('li')).toEqual(['Milk, please;', 'Tea, please;']);
  expect(await tab.page.texts('#route')).toEqual(['Tea, please;']);

  const panel = await tab.openDevTools();
  await expect
    .poll(() => getRowNames(panel))
    .toEqual(expect.arrayContaining(['extensions', 'templates', 'doT', 'jq', 'list']));
  await panel.type('input[type=search]', 'Note');
  await expect
    .poll(() => panel.attributes(ROW, 'aria-label', 'note'))
    .toEqual([expect.stringContaining('transient × 2')]);
  const [[owner], [anonymous]] = await Promise.all(
    ['note', 'App.NoteView'].map((name) => panel.attributes(ROW, 'aria-level', name)),
  );
  expect(anonymous - owner).toBe(1);
  await panel.click('button', '3 imports');
  expect(await panel.rows('.boot')).toEqual(
    expect.arrayContaining([
      ['import router', expect.stringContaining('ms')],
      ['list.js', expect.stringContaining('ms')],
    ]),
  );
});

test("the panel switches between the example's two modes", async ({ tab, site }) => {
  await tab.goto(`${site.origin}/examples/modes/?mode=dev`);
  await expect.poll(() => tab.page.text('#forecast')).toContain('frogs');
  const panel = await tab.openDevTools();
  await expect.poll(() => panel.texts('[aria-label=Mode] option')).toEqual(['default', 'dev']);
  await panel.choose('[aria-label=Mode]', 'default');
  await waitUntil(async () => /sunny|cloudy|windy/.test(await tab.page.text('#forecast')));
  await expect.poll(() => panel.text('.empty')).toContain('Wirescope is not running');
});

test('sync scripts load sequentially, async scripts load concurrently, and boot adds no global', async ({
  inPage,
  site,
}) => {
  const wasRequested = (path) => site.requests.includes(path);
  let wasRequestedEarly;
  site.add({
    // Delays the response by one round trip, in which a loader that does not wait would request the next script.
    async '/one.js'() {
      await fetch(`${site.origin}/dist/wirescope.js`).then((response) => response.text());
      wasRequestedEarly ||= wasRequested('/two.js') || wasRequested('/slow.js');
      return createLoggingScript('one');
    },
    '/two.js': `${createLoggingScript('two')} window.lib = 0;`,
    '/slow.js': () => waitUntil(() => wasRequested('/signal')).then(() => createLoggingScript('slow')),
    '/fast.js': `${createLoggingScript('fast')} fetch('/signal');`,
  });
  const actual = await inPage('', async ({ boot }) => {
    const before = [...Object.keys(window), ...Reflect.ownKeys(Object.prototype)];
    const sync = [
      'one.js',
      { url: 'two.js', instances: { zero: 'lib', unused: 'absent' }, init: () => order.push('init') },
      { url: 'two.js', instances: { again: 'lib' } },
    ];
    const arenite = await boot({ context: { dependencies: { default: { sync, async: ['slow.js', 'fast.js'] } } } });
    return [
      order,
      ['zero', 'again'].map(arenite.context.get),
      [...Object.keys(window), ...Reflect.ownKeys(Object.prototype)].filter((key) => !before.includes(key)),
    ];
  });
  expect(actual).toEqual([['one', 'two', 'init', 'fast', 'slow'], [0, 0], ['order']]);
  expect(wasRequestedEarly).toBe(false);
});

test('?mode= accepts only the configured modes', async ({ tab, site }) => {
  site.add({ '/default.js': createLoggingScript('default'), '/dev.js': createLoggingScript('dev') });
  const url = site.app('modes', async ({ boot }) => {
    console.warn = (text) => order.push(text);
    window.order = [];
    await boot({ context: { dependencies: { default: { sync: ['default.js'] }, dev: { async: ['dev.js'] } } } });
    document.body.textContent = order.join(' ');
  });
  for (const [mode, expectedPattern] of [
    ['dev', /^dev$/],
    ['dev.js', /default, dev\. default$/],
    ['__proto__', /no mode "__proto__".* default$/],
  ]) {
    await tab.goto(`${url}?mode=${mode}`);
    await expect.poll(() => tab.page.text('body')).toMatch(expectedPattern);
  }
});

test('integrity is checked, for scripts and for modules', async ({ inPage, site }) => {
  const files = { '/good.js': 'window.a = 1;', '/good-module.js': 'export const b = 2;' };
  site.add({ ...files, '/bad.js': createLoggingScript('bad'), '/bad-module.js': createLoggingScript('bad') });
  const hashes = Object.values(files).map((text) => `sha256-${createHash('sha256').update(text).digest('base64')}`);
  const actual = await inPage(
    '',
    async ({ boot }, [script, module]) => {
      const run = (entry) =>
        boot({ context: { dependencies: { default: { sync: [entry] } } } }).then(
          (arenite) => arenite.context.get('it'),
          (error) => error.message,
        );
      return [
        await run({ url: 'good.js', integrity: script, instances: { it: 'a' } }),
        await run({ url: 'good-module.js', type: 'module', integrity: module, instances: { it: 'b' } }),
        await run({ url: 'bad.js', integrity: script }),
        await run({ url: 'bad-module.js', type: 'module', integrity: module }),
        window.order ?? 'never ran',
      ];
    },
    hashes,
  );
  expect(actual).toEqual([
    1,
    2,
    expect.stringContaining('integrity'),
    expect.stringContaining('integrity'),
    'never ran',
  ]);
});

test('each load error names the URL, the requester and the mode', async ({ inPage, site }) => {
  site.add({
    '/syntax.js': '\n let let;',
    '/never.js': () => new Promise(() => {}),
    '/annotated.js': '\n/*@arenite-instance "a" value:alert(1);*/\nwindow.A = () => {};',
    '/part/module.json': '{ "context": { "dependencies": { "default": { "sync": ["gone.css"] } } } }',
    '/empty.js': '',
  });
  const createDevConfig = (script, overrides) => ({
    context: { dependencies: { dev: { async: [script] } }, ...overrides },
  });
  const cases = [
    [createDevConfig('gone.js'), /gone\.js for the configuration: it is missing/],
    [createDevConfig('syntax.js'), /syntax\.js for the configuration: .*SyntaxError.* at line 2/],
    [createDevConfig({ url: 'syntax.js', type: 'module' }), /syntax\.js for the configuration/],
    [createDevConfig('annotated.js'), /annotated\.js:2 that has the value alert\(1\), which is not a literal/],
    [{ ...createDevConfig('empty.js'), imports: { part: { module: 'part' } } }, /gone\.css for the import "part"/],
    [
      createDevConfig(
        { url: 'empty.js', instances: { lib: 'Lib' } },
        { instances: { a: { namespace: 'Object', args: [{ ref: 'lib' }] } } },
      ),
      /"a" refers to "lib", but .*empty\.js did not define "Lib"/,
    ],
    [{ ...createDevConfig('never.js'), timeout: 50 }, /never\.js for the configuration: it timed out after 50 ms/],
  ];
  const messages = await inPage(
    '',
    async ({ boot }, configs) => {
      // A script request that never completes would block the page's load event.
      await new Promise((loaded) => addEventListener('load', loaded));
      return Promise.all(
        configs.map((config) =>
          boot({ mode: 'dev', ...config }).then(
            () => 'no error',
            (error) => error.message,
          ),
        ),
      );
    },
    cases.map(([config]) => config),
  );
  for (const [index, message] of messages.entries()) {
    expect(message).toMatch(cases[index][1]);
    expect(message).toContain('The mode is "dev"');
  }
});

test('html.escape and html.unescape round-trip, and load no resources', async ({ inPage, site }) => {
  const actual = await inPage('', async ({ boot }) => {
    const { html } = await boot({});
    return [html.escape('<a "b">'), html.unescape(html.escape('1 < 2\n& "3"')), html.unescape('<img src="/trap">x')];
  });
  expect(actual).toEqual(['&lt;a &quot;b&quot;&gt;', '1 < 2\n& "3"', 'x']);
  expect(site.requests).not.toContain('/trap');
});
