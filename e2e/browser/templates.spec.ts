import { test } from '../support/in-page.js';
import { expect } from '../support/test.js';

test('form controls with placeholders have the same state as with literal values', async ({ inPage }) => {
  const cases = [
    ['<input type="range" value="${a}" max="${b}">', 500, 1000],
    ['<input type="range" value="500" max="${a}">', 1000],
    ['<input type="range" min="${a}" max="${b}">', 200, 1000],
    ['<input type="range" value="${a}" step="${b}" max="1">', 0.25, 0.05],
    ['<input value="${a}" type="${b}" max="1000">', 500, 'range'],
    ['<input value="${a}" type="${b}">', 'x\ny', 'hidden'],
    ['<input type="${a}" ${b}>', 'checkbox', 'checked'],
    ['<input value="${a}">', 'x'],
    ['<input type="radio" name="${a}" checked>', 'x'],
    ['<input type="file" name="${a}">', 'x'],
    ['<input type="color" value="${a}">', '#ff0000'],
    ['<input type="date" value="${a}">', '2020-01-02'],
    ['<input type="email" value="${a}" ${b}>', 'a@b.c , d@e.f', 'multiple'],
    ['<select><option>x</option><option ${a}>${b}</option></select>', 'selected', 'y'],
    ['<select ${a}><option>x</option></select>', 'multiple'],
    ['<progress value="${a}" max="${b}"></progress>', 500, 1000],
    ['<textarea>${a}</textarea>', 'x'],
  ];
  const [actualStates, expectedStates] = await inPage(
    '',
    async ({ wire, $plugins }, cases) => {
      const { nodes } = await wire({
        $plugins,
        nodes: [[], ['a', 'b']].map((raw) =>
          cases.map(([template, a, b]) => ({ render: { template, replace: { a, b }, raw } })),
        ),
      });
      return nodes.map((list) => list.map((node) => [node.value, node.outerHTML, !!node.checked]));
    },
    cases,
  );
  expect(actualStates).toEqual(expectedStates);
  expect(actualStates.slice(0, 4).map(([value]) => value)).toEqual(['500', '500', '600', '0.25']);
});

test('SVG templates and properties use the SVG namespace', async ({ inPage }) => {
  const actual = await inPage('', async ({ wire, $plugins }) => {
    const templates = [
      '<image width="1"/>',
      'image',
      '<img>',
      '<a><path/><path/></a>',
      '<a><img></a>',
      '<g><style/><path/></g>',
    ];
    const { roots, use } = await wire({
      $plugins,
      roots: templates.map((render) => ({ render })),
      use: { render: 'use', properties: { className: 'icon', 'xlink:href': '#a', x: 2 } },
    });
    return [
      ...roots.map((node) => `${node.constructor.name} ${node.children.length}`),
      [use.classList[0], use.href.baseVal, use.x.baseVal.value],
    ];
  });
  expect(actual).toEqual([
    'SVGImageElement 0',
    'SVGImageElement 0',
    'HTMLImageElement 0',
    'SVGAElement 2',
    'HTMLAnchorElement 1',
    'SVGGElement 2',
    ['icon', '#a', 2],
  ]);
});

test('template content is never silently dropped or reparented', async ({ inPage }) => {
  const tableErrorPattern = /\$\{x\} directly inside a table.*raw/s;
  const cases = [
    ['<path/><path/>', /2 root elements/],
    ['<image/><image/>', /2 root elements/],
    ['<g><p></p></g>', /2 root elements/],
    ['<table><tbody>${x}</tbody></table>', tableErrorPattern],
    ['<tbody>${x}</tbody>', tableErrorPattern],
    ['<div><table><tr class=${x} id=${x}>${x}</tr></table></div>', tableErrorPattern],
    ['<div><template><table>${x}</table></template></div>', tableErrorPattern],
    ['<p></p>${x}', /would be lost/],
    ['<p id=a id=${x}></p>', /would be lost/],
    ['<tr class=${x} id=${x}><td>${x}</td></tr>', /^<tr class="y" id="y"><td>y<\/td><\/tr>$/],
    ['<tbody>${none}${rows}</tbody>', /^<tbody><tr><\/tr><\/tbody>$/],
  ];
  const actual = await inPage(
    '',
    ({ wire, $plugins }, templates) =>
      Promise.all(
        templates.map((template) =>
          wire({ $plugins, view: { render: { template, replace: { x: 'y', rows: '<tr></tr>' }, raw: 'rows' } } }).then(
            ({ view }) => view.outerHTML,
            (error) => error.message,
          ),
        ),
      ),
    cases.map(([template]) => template),
  );
  expect(actual).toEqual(cases.map(([, pattern]) => expect.stringMatching(pattern)));
});

test('a form works even if its field names shadow every property of HTMLFormElement', async ({ inPage }) => {
  const actual = await inPage('<main><form id=spot lang=en></form></main>', async ({ wire, $plugins, ref, $ }) => {
    const names = ['destroy', 'then'];
    for (const name in document.createElement('form')) names.push(name);
    const fields = names.map((name) => `<input name="${name}">`).join('');
    $('#spot').innerHTML = fields;
    const log = [];
    const context = await wire({
      $plugins,
      form: {
        render: {
          template: `<form title="\${x}">\${x}${fields}<b></b></form>`,
          replace: { x: 'y' },
          at: ref('id!spot'),
        },
        properties: { 'data-n': 1, action: '/go' },
        on: { 'click::scope > b': 'listener.handle' },
      },
      bold: ref('first!b', { at: 'form' }),
      copy: { clone: ref('form'), insert: { after: 'form' } },
      inside: { render: 'i', insert: { 0: 'form' } },
      last: { render: 'u', insert: { last: 'form' } },
      toggle: { create: { module: 'wire/dom/transform/toggleClasses', args: { classes: 'on' } } },
      listener: { literal: { handle: () => log.push('heard') }, on: { 'first!main': { 'click:form': 'handle' } } },
    });
    context.toggle(context.form);
    context.bold.click();
    log.push($('main').children.length, !!$('form.on[title=y][lang=en][data-n="1"][action="/go"] > i:first-child ~ u'));
    await context.destroy();
    context.bold.click();
    return [...log, $('main').innerHTML, context.inside.parentNode];
  });
  expect(actual).toEqual(['heard', 'heard', 2, true, '', null]);
});
