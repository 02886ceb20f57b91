import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TSC } from '../support/installed.js';
import { startNode } from '../support/node-process.js';
import { expect, TAB } from '../support/test.js';
import { buildNestExample } from './support/nest-example.js';
import { test } from './support/test.js';

const RECORD = `import { writeFileSync } from 'node:fs';
import { inspect } from 'wirescope/nest';
const [file, loans] = process.argv.slice(2);
const switches = inspect();
process.env.PORT = '0';
console.log = async (line) => {
  const origin = /Lending at (\\S+)/.exec(line)?.[1];
  if (!origin) return;
  switches.time();
  const request = (path, options) => fetch(origin + path, options).then((response) => response.text());
  await request('/books');
  for (let i = 0; i < loans; i++) await request('/loans/1', { method: 'POST', headers: { 'x-member': 'ada' } });
  writeFileSync(file, JSON.stringify(switches.recording()));
  process.exit();
};
await import('./dist/main.js');`;

/** Nest generates a new name for each of these in every run. */
const GENERATED = `import { ConfigurableModuleBuilder, mixin } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
const guard = () => ({ provide: APP_GUARD, useClass: mixin(class { canActivate() { return true; } }) });
@Module({ providers: [guard(), guard()] })
class Extras extends new ConfigurableModuleBuilder<object>().build().ConfigurableModuleClass {}
@Module({
  imports: [Extras.register({}), `;

test('diff and Compare report an edit of the Nest example, and no difference between two runs', async ({
  emptyApp: app,
  tab,
}) => {
  test.slow();
  const read = (file) => readFileSync(join(app.directory, file), 'utf8');
  const edit = (file, from, to) => app.write({ [file]: read(file).replace(from, to) });
  const diff = (...args) =>
    spawnSync(process.execPath, ['node_modules/wirescope/dist/cli.js', 'diff', ...args], {
      cwd: app.directory,
      encoding: 'utf8',
    });
  buildNestExample(app, 12, 'module');
  edit('src/main.ts', '@Module({\n  imports: [', GENERATED);
  expect(app.node(TSC[0])).toBe('');
  app.write({ 'record.js': RECORD });
  app.node('record.js', 'first.json', '0');
  app.node('record.js', 'second.json', '3');
  expect(read('first.json')).toMatch(/"name":"[\da-f]{21}"/);
  const unchanged = diff('first.json', 'second.json');
  expect(unchanged.stdout).toMatch(/^No differences\..*GET \/books: median .* queries 9 \(N\+1\) → 9 \(N\+1\)/s);
  expect(unchanged.status).toBe(0);

  edit('dist/loans.js', 'UseGuards(MemberGuard),', '');
  edit('dist/books.js', 'Injectable()', 'Injectable({ scope: 1 })');
  app.node('record.js', 'edited.json', '1');
  const edited = diff('second.json', 'edited.json', '--format', 'json');
  expect(edited.status).toBe(1);
  const guards = { before: '(mixin), (mixin) #2, MemberGuard', after: '(mixin), (mixin) #2' };
  expect(JSON.parse(edited.stdout)).toMatchObject({
    guards: [{ change: 'changed', name: 'POST /loans/:id', ...guards }],
    lifetimes: [{ name: 'BooksService in BooksModule', before: 'singleton', after: 'transient' }],
    components: [{ change: 'removed', name: 'MemberGuard in LoansModule' }],
    routes: [],
  });

  const running = startNode(app.directory, ['--import', 'wirescope/register', 'dist/main.js'], { PORT: '0' });
  const panel = tab.page;
  const selectFile = (label, name, text) =>
    panel.run(
      (label, name, text) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], name));
        const roots = [document, ...[...document.querySelectorAll('*')].flatMap((element) => element.shadowRoot ?? [])];
        const [input] = roots.flatMap((root) => root.querySelector(`[aria-label="Recording to ${label}"]`) ?? []);
        input.files = transfer.files;
        input.dispatchEvent(new Event('change', { bubbles: true }));
      },
      label,
      name,
      text,
    );
  try {
    await running.waitForOutput(/Lending at/);
    await tab.goto(await running.panelUrl());
    await panel.click(TAB, 'Compare');
    await expect.poll(() => panel.text('[role=tabpanel]')).toContain('Compare with an earlier run');
    await selectFile('compare', 'notes.json', '{}');
    await expect.poll(() => panel.text('[role=alert]')).toContain('notes.json is not a Wirescope recording');
    await selectFile('compare', 'second.json', read('second.json'));
    await expect
      .poll(() => panel.rows('[aria-label=Guards]'))
      .toEqual([['changed', 'POST /loans/:id', `${guards.before} → ${guards.after}`]]);
    expect(await panel.text('[aria-label=Lifetimes]')).toContain('singleton → transient');
    if (process.env.SHOTS) await tab.screenshot(`${process.env.SHOTS}/nest-Compare.png`);
    await selectFile('import', 'edited.json', read('edited.json'));
    await expect.poll(() => panel.text('[aria-label^=Operations]')).toContain('9 (N+1) → 9 (N+1)');
    await selectFile('compare', 'edited.json', read('edited.json'));
    await expect.poll(() => panel.text('[aria-label=Differences] h2')).toBe('No differences.');
  } finally {
    await running.stop();
  }
});
