import { expect, getRowNames, ROW, test } from '../support/test.js';

const BODY = `<nav id="menu"><button id="go">Go</button></nav><p id="held"><b>Held</b></p><p id="listed">Listed</p>
  <p id="stray">Stray</p>`;

function main({ wire }) {
  const $ = (id) => document.getElementById(id);
  for (const type of ['pointerdown', 'mousedown', 'pointerup', 'mouseup', 'click'])
    addEventListener(type, () => document.body.setAttribute('data-heard', type), true);
  class View {
    constructor(root) {
      this.root = root;
    }
    get trap() {
      document.body.setAttribute('data-heard', 'getter');
      return null;
    }
  }
  wire({
    menu: { literal: $('menu') },
    view: { literal: new View($('held')) },
    list: { literal: new View([$('listed')]) },
    later: { create: { module: View, args: [{ $ref: 'view' }] }, $lifetime: 'lazy' },
    unloaded: { create: './absent.js', $lifetime: 'lazy' },
  });
}

const PICK_BUTTON = ['button', 'Pick an element'];
const getPickerState = (panel) => panel.attributes(PICK_BUTTON[0], 'aria-pressed', PICK_BUTTON[1]);

/** Waits until the command has reached the page. */
async function startPicking(tab, panel) {
  await tab.page.run(() => {
    document.body.removeAttribute('data-picking');
    addEventListener('message', ({ data }) => data.command?.active && document.body.setAttribute('data-picking', ''));
  });
  await panel.click(...PICK_BUTTON);
  await expect.poll(() => tab.page.attributes('body', 'data-picking')).toEqual(['']);
}

test('picking or inspecting an element selects its owner, and the app receives no events', async ({ tab, site }) => {
  await tab.goto(site.app('pick', main, BODY));
  const panel = await tab.openDevTools();
  await expect.poll(() => getRowNames(panel)).toContain('view');
  for (const [selector, owner] of [
    ['#go', 'menu'],
    ['#listed', 'list'],
    ['#held b', 'view'],
  ]) {
    await startPicking(tab, panel);
    await tab.page.click(selector);
    await expect.poll(() => panel.texts('h2.title')).toEqual([owner]);
  }
  expect(await panel.texts('[aria-label="Used by"] li')).toEqual(['later in rootnot created yet']);
  expect(await panel.text('[aria-label="Used by"]')).toContain('1 component not created yet may use it too');

  await startPicking(tab, panel);
  await tab.page.click('#stray');
  await expect.poll(() => panel.text('.panel')).toContain('No component owns that <p>');

  await startPicking(tab, panel);
  await tab.page.press('#go', 'Escape');
  await expect.poll(() => getPickerState(panel)).toEqual(['false']);
  expect(await tab.page.attributes('body', 'data-heard')).toEqual([null]);
  await tab.page.click('#go');
  expect(await tab.page.attributes('body', 'data-heard')).toEqual(['click']);

  // The console's `inspect` selects it in Elements, as the user would.
  await panel.click(ROW, 'list');
  await panel.run(() => void chrome.devtools.inspectedWindow.eval('inspect(document.querySelector("#held b"))'));
  await expect.poll(() => panel.texts('h2.title')).toEqual(['view']);
});

test('the in-page panel picks elements, and stays interactive while picking', async ({ tab, site }) => {
  await tab.goto(`${site.origin}/examples/shop/`);
  await expect.poll(() => tab.page.text('#status')).toContain('Cached prices');
  await tab.page.click('button', 'Inspect this app');
  await startPicking(tab, tab.page);
  await tab.page.click(ROW, 'prices');
  await expect.poll(() => tab.page.texts('h2.title')).toEqual(['prices']);
  await tab.page.press('[role=tree]', 'Escape');
  await expect.poll(() => getPickerState(tab.page)).toEqual(['false']);
  await startPicking(tab, tab.page);
  await tab.page.click('button', 'Add Sencha');
  await expect.poll(() => tab.page.texts('h2.title')).toEqual(['productsNode']);
});
