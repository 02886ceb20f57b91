import { test } from '../support/in-page.js';
import { expect } from '../support/test.js';

test('DOM queries wait for the document, and accept the at and index options', async ({ inPage }) => {
  const html = '<p id=a></p><div id=box><p id=b></p><p id=c></p></div><div id=host></div>';
  const actual = await inPage(html, async ({ wire, ref, $ }) => {
    $('#host').attachShadow({ mode: 'open' }).innerHTML = '<p id=shadow></p>';
    const state = document.readyState;
    const context = await wire({
      $plugins: ['wire/sizzle', { module: 'wire/dom', $ns: 'in', at: 'box' }],
      box: ref('dom!box'),
      host: ref('id!host'),
      state: { create: { module: () => document.readyState, args: ref('first!p') } },
      nodes: [
        ref('dom.first!p'),
        ref('first!p', { at: 'box' }),
        ref('all!p', { i: 2 }),
        ref('dom.query!p', { at: ref('id!box'), index: 1 }),
        ref('in:first!p'),
        ref('first!p', { at: 'host.shadowRoot' }),
        ref('id!shadow', { at: 'host.shadowRoot' }),
      ],
      all: ref('dom.all!p'),
      functions: [ref('id!'), ref('first!'), ref('all!')],
    });
    const [byId, first, all] = context.functions;
    return [
      state,
      context.state,
      context.nodes.map((node) => node.id).join(),
      context.all.length,
      byId('a').id,
      first('p', context.box).id,
      all('p').length,
    ];
  });
  expect(actual).toEqual(['loading', 'interactive', 'a,b,c,c,b,shadow,shadow', 3, 'a', 'b', 3]);
});

test('element, clone, properties and the classes option apply, and destroy removes the clone and the classes', async ({
  inPage,
}) => {
  const actual = await inPage('<label id=a><b>x</b></label>', async ({ wire, ref, $ }) => {
    const getRootClasses = () => document.documentElement.className;
    const context = await wire({
      $plugins: [{ module: 'wire/dom', classes: { init: 'loading', ready: 'ready set' } }],
      during: { create: getRootClasses },
      label: { element: ref('id!a'), properties: { title: 'hi', 'data-n': 1 } },
      copy: { clone: ref('label'), properties: { id: 'b' }, insert: { after: 'label' } },
    });
    const ready = [context.during, getRootClasses(), $('#b').outerHTML];
    await context.destroy();
    return [...ready, getRootClasses(), !!$('#a'), !!$('#b')];
  });
  expect(actual).toEqual([
    'loading',
    'ready set',
    '<label id="b" title="hi" data-n="1"><b>x</b></label>',
    '',
    true,
    false,
  ]);
});

test('insert supports each position on multiple targets, and destroy removes the node and its clones', async ({
  inPage,
}) => {
  const results = await inPage('<main></main>', async ({ wire, $plugins, ref, $ }) => {
    const outcomes = [];
    for (const position of ['at', 'first', 'last', 'before', 'after']) {
      $('main').innerHTML = '<p>1</p><p>2</p>';
      const context = await wire({ $plugins, node: { render: '<i>x</i>', insert: { [position]: ref('all!p') } } });
      const inserted = $('main').innerHTML.replaceAll('<i>x</i>', 'x');
      const originalIsFirst = context.node === $('i');
      await context.destroy();
      outcomes.push([inserted, originalIsFirst, $('i')]);
    }
    return outcomes;
  });
  const expected = [
    '<p>x</p><p>x</p>',
    '<p>x1</p><p>x2</p>',
    '<p>1x</p><p>2x</p>',
    'x<p>1</p>x<p>2</p>',
    '<p>1</p>x<p>2</p>x',
  ];
  expect(results).toEqual(expected.map((html) => [html, true, null]));
});

test('render accepts any root element, and merges the attributes of a placeholder', async ({ inPage }) => {
  const actual = await inPage(
    '<div id=spot class="a b" title=old lang=en></div>',
    async ({ wire, $plugins, ref, $ }) => {
      const templates = [
        'p',
        'my-card',
        '<tr><td>1</td></tr>',
        '<!-- note --> <option>1</option>',
        '<svg><g/></svg>',
        '<circle r="1"/>',
      ];
      const context = await wire({
        $plugins,
        roots: templates.map((render) => ({ render })),
        text: '<p>${kept}</p>',
        byRef: { render: { template: ref('text') } },
        merged: {
          render: {
            template: '<nav class="b c" title="new">${a.b}${none}${zero}</nav>',
            replace: { a: { b: 'x' }, zero: 0 },
            at: ref('id!spot'),
          },
        },
      });
      const merged = $('#spot').outerHTML;
      await context.destroy();
      return [context.roots.map((node) => node.constructor.name).join(), context.byRef.textContent, merged, $('#spot')];
    },
  );
  expect(actual).toEqual([
    'HTMLParagraphElement,HTMLElement,HTMLTableRowElement,HTMLOptionElement,SVGSVGElement,SVGCircleElement',
    '${kept}',
    '<nav class="a b c" title="new" id="spot" lang="en">x0</nav>',
    null,
  ]);
});

test('replacement values are escaped, unless they come from a module or are listed in raw', async ({
  inPage,
  site,
}) => {
  site.add({ '/strings.js': "export default { x: '<b>bold</b>' };" });
  const x = `"' onclick=a><img src=x> &amp; $& \${x}`;
  const actual = await inPage(
    '',
    async ({ wire, $plugins, ref }, x) => {
      const { text, ...markup } = await wire({
        $plugins,
        text: {
          render: {
            template: `<p title="\${x}" lang='\${x}' dir=\${x}>\${x}<textarea>\${x}</textarea><input \${flag}></p>`,
            replace: { x, flag: 'disabled' },
          },
        },
        own: { render: { template: '<p>${x}</p>', replace: { module: './strings.js' } } },
        raw: { render: { template: '<p>${x}${y}</p>', replace: { x: '<b>bold</b>', y: '<i>' }, raw: ['x'] } },
        strings: { module: './strings.js' },
        indirect: { render: { template: '<p>${x}</p>', replace: ref('strings') } },
      });
      const values = [
        ...[...text.attributes].map((attribute) => attribute.value),
        text.firstChild.data,
        text.children[0].value,
      ];
      return [
        values,
        text.children[1].disabled,
        text.children.length,
        ...['own', 'raw', 'indirect'].map((name) => markup[name].innerHTML),
      ];
    },
    x,
  );
  expect(actual).toEqual([[x, x, x, x, x], true, 2, '<b>bold</b>', '<b>bold</b>&lt;i&gt;', '&lt;b&gt;bold&lt;/b&gt;']);
});

test('each error names the component and the cause', async ({ inPage }) => {
  const createRenderSpec = (template, x) => ({ render: { template, replace: { x } } });
  const cases = [
    [{ $ref: 'id!absent' }, 'finds no node'],
    [{ $ref: 'all!p', i: 9 }, 'at index 9'],
    [{ $ref: 'first!p[' }, 'not a CSS selector'],
    [{ $ref: 'first!p', at: { literal: 1 } }, 'Make "at" an element'],
    [{ element: { $ref: 'all!p' } }, 'Refer to one element'],
    [{ render: 'just some text' }, 'no root elements'],
    [{ render: '<p></p><p></p>' }, '2 root elements'],
    [{ render: 'p', insert: { inside: 'first!body' } }, 'the position "inside"'],
    [{ render: 'p', on: { click: 'nobody' } }, 'the method "nobody"'],
    [{ render: 'p', on: { 'click:[': 'focus' } }, 'not a CSS selector'],
    [{ render: 'p', on: { '.edit': 'focus' } }, 'does not start with an event'],
    [createRenderSpec('<a href="${x}"></a>', ' JaVa\tScript:alert(1)'), 'a URL that runs code'],
    [createRenderSpec('<a href="java${x}"></a>', 'script:alert(1)'), 'a URL that runs code'],
    [createRenderSpec('<svg><a xlink:href=${x}></a></svg>', 'javascript:1'), 'a URL that runs code'],
    [createRenderSpec('<iframe src="${x}"></iframe>', 'data:text/html,x'), 'a URL that runs code'],
    [
      createRenderSpec('<p><style>p { color: ${x} }</style></p>', 'red } body { display: none'),
      'its brackets would be markup',
    ],
    [{ literal: {}, on: { veiw: { click: 'toString' } } }, 'refers to "veiw"'],
    [createRenderSpec('<iframe srcdoc="${x}"></iframe>', ''), 'would run as code'],
    [createRenderSpec('<p onclick="go(${x})"></p>', 1), '${x} in the attribute "onclick"'],
    [createRenderSpec('<p><template><script>${x}</script></template></p>', 1), '${x} in a script'],
    [createRenderSpec('<p ${x}="go()"></p>', 'onclick'), "in an attribute's name"],
    [createRenderSpec('<${x}></${x}>', 'script'), "in a tag's name"],
  ];
  const messages = await inPage(
    '<p></p>',
    ({ wire, $plugins }, definitions) =>
      Promise.all(
        definitions.map((view) =>
          wire({ $plugins, view }).then(
            () => 'no error',
            (error) => error.message,
          ),
        ),
      ),
    cases.map(([definition]) => definition),
  );
  for (const [index, message] of messages.entries()) {
    expect(message).toContain('Component "view"');
    expect(message).toContain(cases[index][1]);
  }
});

test('text!, css!, json! and i18n! work with no AMD loader', async ({ inPage, site }) => {
  site.add({
    '/view.html': Buffer.from('\ufeff<p class="view">${hello}\r\n${deep.bye}</p>', 'utf16le'),
    '/view.css': '.view { order: 7 }',
    '/data.json': '\ufeff{ "n": 1 }',
    '/bad.json': '{\r\n  "n": 1,\r\n}',
    '/nls/strings.js': "export default { root: { hello: 'Hello', deep: { bye: 'Bye', other: 1 } }, fr: true };",
    '/nls/fr/strings.js': "export default { hello: 'Salut', deep: { other: 2 } };",
  });
  const actual = await inPage('', async ({ wire, $plugins }) => {
    document.documentElement.lang = 'fr-CA';
    const render = {
      template: { module: 'text!./view.html' },
      css: { module: 'css!./view' },
      replace: { module: 'i18n!./nls/strings' },
    };
    const { view, data } = await wire({
      $plugins,
      view: { render, insert: { last: 'first!body' } },
      data: { module: 'json!./data.json' },
    });
    const errors = ['json!./bad.json', 'css!./absent.css', 'text!./absent.html'].map((module) =>
      wire({ a: { module } }).catch((error) => error.message),
    );
    return [view.textContent, getComputedStyle(view).order, data, ...(await Promise.all(errors))];
  });
  const expectedErrors = ['line 3, column 1', 'missing or blocked', 'with status 404'].map((text) =>
    expect.stringContaining(text),
  );
  expect(actual).toEqual(['Salut\nBye', '7', { n: 1 }, ...expectedErrors]);
});
