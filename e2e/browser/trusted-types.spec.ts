import { expect, ROW, test } from '../support/test.js';

async function main({ wire, boot, mountPanel }) {
  const print = (text) => document.querySelector('output').append(`${text};`);
  const printOutcome = (callback) => (async () => callback())().then(print, (error) => print(error.message));
  try {
    document.createElement('p').innerHTML = 'x';
    print('strings pass');
  } catch {
    print('enforced');
  }
  await printOutcome(async () => {
    const render = (template) => ({ render: { template, replace: { x: 'rendered' } } });
    const { cell } = await wire({
      $plugins: ['wire/dom/render'],
      cell: render('<tr><td>${x}</td></tr>'),
      dot: render('circle'),
    });
    return cell.textContent;
  });
  await printOutcome(async () => {
    const sync = [{ url: '/lib.js', instances: { word: 'word' } }];
    const { html, context } = await boot({ context: { dependencies: { default: { sync } } } });
    return html.unescape(context.get('word'));
  });
  mountPanel(document.querySelector('main'));
  print('done');
}

async function openWithPolicy(tab, site, policy) {
  site.add({
    '/lib.js': "window.word = 'b&#111;oted';",
    '/main.js': `(${main})(Wirescope)`,
    '/page.html'(response) {
      response.appendHeader('content-security-policy', policy);
      return '<!doctype html><output></output><main></main><script src="/dist/wirescope.js" data-inspect></script><script src="/main.js"></script>';
    },
  });
  await tab.goto(`${site.origin}/page.html`);
  await expect.poll(() => tab.page.text('output')).toContain('done');
  return (await tab.page.text('output')).split(';').slice(0, 3);
}

const REQUIRED = "require-trusted-types-for 'script'";

test('render, boot and mountPanel work where Trusted Types are required', async ({ tab, site }) => {
  expect(await openWithPolicy(tab, site, `${REQUIRED}; trusted-types wirescope`)).toEqual([
    'enforced',
    'rendered',
    'booted',
  ]);
  await tab.page.click(ROW, 'cell');
  await expect.poll(() => tab.page.attributes(ROW, 'aria-selected', 'cell')).toEqual(['true']);
});

test('if the CSP disallows the policy, the error names the policy to add', async ({ tab, site }) => {
  const policyError = expect.stringContaining('Add wirescope to its trusted-types directive');
  expect(await openWithPolicy(tab, site, `${REQUIRED}; trusted-types other`)).toEqual([
    'enforced',
    policyError,
    policyError,
  ]);
});

test('a trusted-types allowlist without enforcement needs no change', async ({ tab, site }) => {
  expect(await openWithPolicy(tab, site, 'trusted-types other')).toEqual(['strings pass', 'rendered', 'booted']);
});
