import { mkdirSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, getRowNames, ROW, test } from '../support/test.js';

/** Returns a page whose app has one element component, `box`. `before` runs before the agent, `after` after wiring. */
const createAppPage = (
  site,
  { before = '', after = '' } = {},
) => `<!doctype html><title>framed</title><p id="box">Box</p>
  <script>${before}</script><script src="${site.origin}/dist/wirescope.js" data-inspect></script>
  <script>Wirescope.wire({ box: { literal: document.getElementById('box') } }).then(() => { ${after} })</script>`;

/** Opens DevTools on a page without an app, and adds a frame that `createFrame` builds from `html`. */
async function openHost(tab, site, createFrame, html) {
  site.add({
    '/lax/host.html': '<!doctype html><body><button onclick="addFrame()">Add</button><script src="host.js"></script>',
    '/lax/host.js': `const add = (properties) => document.body.appendChild(Object.assign(document.createElement('iframe'), properties));
      const addFrame = () => (${createFrame})(add, ${JSON.stringify(html)});`,
  });
  await tab.goto(`${site.origin}/lax/host.html`);
  const panel = await tab.openDevTools();
  await tab.page.click('button', 'Add');
  return panel;
}

async function expectRevealed(tab, panel) {
  await panel.click(ROW, 'box');
  await panel.click('button', 'Reveal element');
  await expect.poll(() => tab.currentTool()).toMatch(/^(elements|inspector)$/);
}

async function expectNotRevealable(_, panel) {
  await panel.click(ROW, 'box');
  await panel.click('button', 'Reveal element');
  await expect.poll(() => panel.text('.panel')).toContain('Open the frame in a tab of its own');
}

/** Firefox lets an extension evaluate only in the top frame, and so in those of its origin. */
const expectRevealedInChromium = (tab, panel) =>
  (test.info().project.name === 'chromium' ? expectRevealed : expectNotRevealable)(tab, panel);

const SAME_ORIGIN = {
  'a blob: frame': (add, html) => add({ src: URL.createObjectURL(new Blob([html], { type: 'text/html' })) }),
  'a srcdoc frame': (add, html) => add({ srcdoc: html }),
  'a new frame filled by document.open()': (add, html) => {
    const { contentDocument } = add({});
    contentDocument.open().write(html);
    contentDocument.close();
  },
  'a loaded frame filled by document.open()': (add, html) =>
    add({
      srcdoc: 'Empty',
      onload({ target }) {
        target.onload = null;
        target.contentDocument.open().write(html);
        target.contentDocument.close();
      },
    }),
};
// Neither browser lets an extension evaluate in these.
const OPAQUE = {
  'a data: frame': (add, html) => add({ src: `data:text/html,${encodeURIComponent(html)}` }),
  'a sandboxed srcdoc frame': (add, html) => add({ sandbox: 'allow-scripts', srcdoc: html }),
};

for (const [kind, createFrame] of Object.entries({ ...SAME_ORIGIN, ...OPAQUE })) {
  test(`an app in ${kind} is listed, and Reveal element reveals it or explains why it cannot`, async ({
    tab,
    site,
  }) => {
    const panel = await openHost(tab, site, createFrame, createAppPage(site));
    await expect.poll(() => getRowNames(panel)).toEqual(['root', 'box']);
    await (kind in OPAQUE ? expectNotRevealable : expectRevealed)(tab, panel);
  });
}

test("an agent started before document.open() still receives the panel's commands", async ({ tab, site }) => {
  const after = "setTimeout(() => { document.open().write('<title>rewritten</title>'); document.close(); })";
  site.add({ '/lax/app.html': createAppPage(site, { after: `onclick = () => ${after}` }) });
  await tab.goto(`${site.origin}/lax/app.html`);
  await tab.page.click('#box');
  await expect.poll(() => tab.page.run(() => document.title)).toBe('rewritten');
  const panel = await tab.openDevTools();
  await expect.poll(() => getRowNames(panel)).toEqual(['root', 'box']);
});

const ROUTE = "history.pushState(null, '', 'elsewhere?page=2#part')";
const URL_CHANGES = {
  'before its agent starts': { before: ROUTE },
  'while it is watched': {
    after: `addEventListener('message', ({ data }) => data.report?.type === 'snapshot' && ${ROUTE})`,
  },
};

for (const [when, scripts] of Object.entries(URL_CHANGES)) {
  for (const origin of ['origin', 'otherOrigin']) {
    const originKind = origin === 'origin' ? 'same' : 'cross';
    test(`Reveal element responds in a ${originKind}-origin frame whose URL changes ${when}`, async ({ tab, site }) => {
      site.add({ '/lax/app.html': createAppPage(site, scripts) });
      const panel = await openHost(tab, site, (add, src) => add({ src }), `${site[origin]}/lax/app.html#start`);
      await (origin === 'origin' ? expectRevealed : expectRevealedInChromium)(tab, panel);
    });
  }
}

test('Reveal element responds in the second of two cross-origin frames with the same URL', async ({ tab, site }) => {
  site.add({ '/lax/app.html': createAppPage(site, { before: "if (!name) document.write('<plaintext>')" }) });
  const createFrame = (add, src) => add({ src, onload: () => add({ src, name: 'second' }) });
  await expectRevealedInChromium(tab, await openHost(tab, site, createFrame, `${site.otherOrigin}/lax/app.html`));
});

test('a file: page shows its app, or names the setting that blocks the extension', async ({ tab, site }, info) => {
  mkdirSync(info.outputDir, { recursive: true });
  writeFileSync(info.outputPath('page.html'), createAppPage(site));
  await tab.goto(pathToFileURL(info.outputPath('page.html')).href);
  const panel = await tab.openDevTools();
  // Chromium grants an unpacked extension access to local files by default.
  if (info.project.name === 'chromium') await expect.poll(() => getRowNames(panel)).toEqual(['root', 'box']);
  else await expect.poll(() => panel.text('.empty')).toContain('switch on "Access local files on your computer"');
});
