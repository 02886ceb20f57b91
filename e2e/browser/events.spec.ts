import { test } from '../support/in-page.js';
import { expect } from '../support/test.js';

test('on connects in both directions, delegates and transforms events, and disconnects on destroy', async ({
  inPage,
}) => {
  const html = '<div id=box><a href=#gone><b></b></a><input class=edit><input type=checkbox></div>';
  const actual = await inPage(html, async ({ wire, $plugins, ref, $, advice }) => {
    const log = [];
    const createLogger = (name) => (value) =>
      log.push(`${name} ${value.selectorTarget?.localName ?? value.type ?? value}`);
    const context = await wire({
      $plugins: ['wire/aop', ...$plugins],
      typeOf: (event) => event.type.toUpperCase(),
      box: {
        element: ref('id!box'),
        on: { 'click:a,button': 'listener.out', 'my-event': ['typeOf | listener.out', { listener: 'in' }] },
      },
      listener: {
        literal: { out: createLogger('out'), in: createLogger('in'), save() {} },
        on: {
          box: { 'change,focusout:.edit:not(:first-child)': 'in' },
          'first!#box': { selector: 'b', transform: ref('typeOf'), keyup: 'in' },
          save: 'out',
        },
      },
    });
    const fire = (selector, type) => $(selector).dispatchEvent(new Event(type, { bubbles: true }));
    const fireAll = () =>
      [
        ['a b', 'click'],
        ['.edit', 'change'],
        ['.edit', 'focusout'],
        ['a', 'change'],
        ['b', 'keyup'],
        ['a', 'keyup'],
        ['#box', 'my-event'],
      ].map((args) => fire(...args));
    fireAll();
    context.listener.save('advice');
    advice.before(context.listener, 'in', () => log.push('advised later'));
    fire('.edit', 'change');
    await context.destroy();
    $('a').removeAttribute('href');
    fireAll();
    return log;
  });
  expect(actual).toEqual([
    'out a',
    'in input',
    'in input',
    'in KEYUP',
    'out MY-EVENT',
    'in my-event',
    'out advice',
    'advised later',
    'in input',
  ]);
});

test('link clicks and submits are prevented by default, configurable by preventDefault and stopPropagation', async ({
  inPage,
}) => {
  const actual = await inPage('<form><a><b></b></a><button></button><input></form>', async ({ wire, $plugins, $ }) => {
    const results = [];
    for (const options of [{}, { preventDefault: true, stopPropagation: true }, { preventDefault: false }]) {
      const context = await wire({
        $plugins,
        listener: { literal: { handle() {} }, on: { 'first!form': { ...options, 'click,submit': 'handle' } } },
      });
      let bubbled = 0;
      document.body.onclick = () => void bubbled++;
      const prevented = [
        ['b', 'click'],
        ['button', 'click'],
        ['form', 'submit'],
        ['input', 'click'],
      ].map(
        ([selector, type]) =>
          !$(selector).dispatchEvent(new Event(type, { bubbles: type === 'click', cancelable: true })),
      );
      results.push([prevented.map(Number).join(''), bubbled]);
      await context.destroy();
    }
    return results;
  });
  expect(actual).toEqual([
    ['1110', 3],
    ['1111', 0],
    ['0000', 3],
  ]);
});

test('on! resolves to functions that add listeners, which last until removal or destroy', async ({ inPage }) => {
  const actual = await inPage('<p><b></b></p>', async ({ wire, $plugins, ref, $ }) => {
    const log = [];
    const context = await wire({ $plugins, on: ref('on!'), onBold: ref('on!click:b') });
    const remove = context.on($('p'), 'click', () => log.push('plain'), 'b');
    context.onBold(() => log.push('document'));
    context.onBold($('p'), () => log.push('node'));
    for (const step of [() => {}, remove, context.destroy]) {
      await step();
      $('b').click();
    }
    return log;
  });
  expect(actual).toEqual(['plain', 'node', 'document', 'node', 'document']);
});

test('delegated mouseenter and mouseleave fire once per match, also when the pointer crosses its children', async ({
  tab,
  site,
}) => {
  const main = async ({ wire }) => {
    const record = (event) => document.querySelector('output').append(`${event.type} ${event.selectorTarget.id};`);
    await wire({
      $plugins: ['wire/dom', 'wire/on'],
      listener: { literal: { record }, on: { 'first!ul': { 'mouseenter,mouseleave:li': 'record' } } },
    });
    document.body.append(Object.assign(document.createElement('button'), { textContent: 'away' }));
  };
  await tab.goto(
    site.app('hover', main, '<h1>top</h1><ul><li id=a><b>one</b> <i>two</i></ul><p><output></output>.</p>'),
  );
  await tab.page.click('button');
  await tab.page.run(() => document.querySelector('output').replaceChildren());
  for (const selector of ['b', 'i', 'button']) await tab.page.click(selector);
  await expect.poll(() => tab.page.text('output')).toBe('mouseenter a;mouseleave a;');
});

test('a non-bubbling event is delegated, and still reaches its target', async ({ inPage }) => {
  const actual = await inPage('<ul><li><input required></li></ul>', async ({ wire, $plugins, $ }) => {
    const log = [];
    const context = await wire({
      $plugins,
      listener: {
        literal: { handle: (event) => log.push(`${event.type} ${event.selectorTarget.localName}`) },
        on: { 'first!ul': { stopPropagation: true, 'invalid,scroll,focus,own:li': 'handle' } },
      },
    });
    $('input').oninvalid = () => log.push('target');
    for (const step of [() => {}, context.destroy]) {
      await step();
      $('input').checkValidity();
      for (const type of ['scroll', 'focus', 'own']) $('input').dispatchEvent(new Event(type));
      $('input').dispatchEvent(new Event('own', { bubbles: true }));
    }
    return log;
  });
  expect(actual).toEqual(['invalid li', 'target', 'scroll li', 'focus li', 'own li', 'own li', 'target']);
});

test('a handled click is prevented if and only if it would navigate', async ({ inPage }) => {
  const wrapInLink = (inside) => `<a href=#left>${inside}</a>`;
  // The page, the shadow tree of its span, the event, and whether a click on #it is prevented.
  const cases = [
    [wrapInLink('<b id=it></b>'), '', 'click:b', true],
    [wrapInLink('<button id=it type=button></button>'), '', 'click', true],
    [wrapInLink('<span></span>'), '<b id=it></b>', 'click', true],
    ['<span></span>', wrapInLink('<b id=it></b>'), 'click', true],
    ['<span></span>', wrapInLink('<b id=it></b>'), 'click:span', true],
    ['<span><b id=it></b></span>', wrapInLink('<slot></slot>'), 'click:b', true],
    [`<svg>${wrapInLink('<circle id=it />')}</svg>`, '', 'click:circle', true],
    ['<map><area id=it href=#left></map>', '', 'click', true],
    ['<form><button><b id=it></b></button></form>', '', 'click:b', true],
    ['<form><input id=it type=image></form>', '', 'click', true],
    [wrapInLink('<input id=it type=checkbox>'), '', 'click', false],
    [`<p>${wrapInLink('<b id=it></b>')}</p>`, '', 'click:p', false],
    ['<button id=it></button>', '', 'click', false],
  ];
  const actual = await inPage(
    '<main></main>',
    async ({ wire, $plugins, $ }, cases) => {
      const results = [];
      for (const [html, shadow, events] of cases) {
        $('main').innerHTML = html;
        if (shadow) $('span').attachShadow({ mode: 'open' }).innerHTML = shadow;
        let prevented = 'not called';
        const handle = (event) => {
          prevented = event.defaultPrevented;
        };
        const context = await wire({
          $plugins,
          listener: { literal: { handle }, on: { 'first!main': { [events]: 'handle' } } },
        });
        const target = $('#it') ?? $('span').shadowRoot.querySelector('#it');
        target.dispatchEvent(new MouseEvent('click', { bubbles: true, cancelable: true, composed: true }));
        results.push([html, shadow, events, prevented]);
        await context.destroy();
      }
      return results;
    },
    cases,
  );
  expect(actual).toEqual(cases);
});
