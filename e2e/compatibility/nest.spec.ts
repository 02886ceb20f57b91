import { startNode } from '../support/node-process.js';
import { expect, SWITCH, TAB } from '../support/test.js';
import { buildNestExample, createClient } from './support/nest-example.js';
import { test } from './support/test.js';

test("the panel matches the Nest example's README", async ({ emptyApp: app, tab }) => {
  buildNestExample(app, 12, 'module');
  const running = startNode(app.directory, ['--import', 'wirescope/register', 'dist/main.js'], { PORT: '0' });
  const panel = tab.page;
  const takeScreenshot = (name) => process.env.SHOTS && tab.screenshot(`${process.env.SHOTS}/nest-${name}.png`);
  async function openTab(name, selector, expected) {
    await panel.click(TAB, name);
    await expect.poll(() => panel.text(selector)).toMatch(expected);
    await takeScreenshot(name);
  }
  try {
    const request = await createClient(running);
    const lend = (headers) => request('/loans/1', { method: 'POST', headers });
    await tab.goto(await running.panelUrl());
    await openTab('Components', '[role=tabpanel]', /BooksService.*Libraries 1 provider/);
    await openTab('Start-up', '.summary', /create step of Database/);
    await openTab('Problems', '[aria-label=Findings]', /LoansController.*is implicitly request-scoped/);
    await openTab('Graph', '.canvas', /LoansModule/);
    await openTab(
      'Routes',
      '[role=tabpanel]',
      /POST \/loans\S*\s+LoansController\.lend\s*MemberGuard.*Nothing is being timed/s,
    );
    await panel.click(TAB, 'Calls');
    await panel.click(SWITCH, 'Time everything');
    await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
    expect(await lend({ 'x-member': 'ada' })).toBe('201 {"data":"Kindred is lent to ada"}');
    await openTab(
      'Operations',
      '[role=tabpanel]',
      /POST \/loans\S* took.*LoansController\.lend.*SELECT id, title FROM books/,
    );
    expect(await request('/books')).toContain('{"id":8,"title":"Romola","author":"George Eliot"}');
    await panel.click('[aria-label=Operations] button', 'GET /books');
    const repeatedQueryPattern =
      /BooksService\.list ran this query 8 times in GET \/books:? ?SELECT name FROM authors WHERE id = \?/;
    await openTab('Operations', '.summary', repeatedQueryPattern);
    expect(await panel.text('[aria-label=Callees]')).toMatch(/BooksService\.list.*FROM authors WHERE id = \? × 8/);
    await panel.click('[aria-label=Callees] button', 'SELECT name FROM authors WHERE id = ?');
    await expect.poll(() => panel.text('.statements[open] [open] pre')).toBe('SELECT name FROM authors WHERE id = ?');
    await openTab('Problems', '.repeated', repeatedQueryPattern);
    await panel.click('.repeated .source', 'list');
    await expect.poll(() => panel.text('.repeated .place')).toMatch(/books\.js:\d+/);
    await openTab('Advice', '[role=tabpanel]', /MemberGuard/);
    expect(await lend()).toMatch(/^403/);
    await panel.click(`${SWITCH}[aria-label*=MemberGuard]`);
    await expect.poll(() => lend()).toBe('201 {"data":"Kindred is lent to a stranger"}');
    await tab.goto('about:blank');
    await expect.poll(() => lend()).toMatch(/^403/);
  } finally {
    await running.stop();
  }
});

test('Routes shows metadata, and its filter lists a route that a global guard exempts', async ({
  emptyApp: app,
  tab,
}) => {
  for (const name of ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'reflect-metadata', 'rxjs'])
    app.link(name, 'nest-12');
  app.write({
    'main.js': `import 'reflect-metadata';
      import { Controller, Get, Module, SetMetadata } from '@nestjs/common';
      import { APP_GUARD, NestFactory, Reflector } from '@nestjs/core';
      class AuthGuard { canActivate(context) { return !!new Reflector().get('isPublic', context.getHandler()); } }
      class Accounts { login() {} profile() {} audit() {} }
      class AppModule {}
      const decorate = (name, ...decorators) => Reflect.decorate([Get(name), ...decorators], Accounts.prototype, name, { value: Accounts.prototype[name] });
      decorate('login', SetMetadata('isPublic', true));
      decorate('profile');
      decorate('audit', Reflector.createDecorator()(['admin', '<b>auditor</b>']));
      Controller()(Accounts);
      Module({ controllers: [Accounts], providers: [{ provide: APP_GUARD, useClass: AuthGuard }] })(AppModule);
      await (await NestFactory.create(AppModule)).listen(0, '127.0.0.1');`,
  });
  const running = startNode(app.directory, ['--import', 'wirescope/register', 'main.js']);
  const panel = tab.page;
  try {
    await tab.goto(await running.panelUrl());
    await panel.click(TAB, 'Routes');
    await expect.poll(() => panel.texts('.routes .path')).toEqual(['/audit', '/login', '/profile']);
    await panel.click(SWITCH, 'No guard, or may be exempt');
    await expect.poll(() => panel.texts('.routes .path')).toEqual(['/audit', '/login']);
    expect(await panel.texts('.routes .metadata')).toEqual([
      '(createDecorator)=["admin", "<b>auditor</b>"]',
      'isPublic=true',
    ]);
    expect(await panel.text('.note')).toContain('the other routes may be open to anyone too');
    await panel.click('.route button', 'GET /login');
    await expect.poll(() => panel.text('[aria-label=Metadata]')).toMatch(/isPublic=true\s+method/);
    if (process.env.SHOTS) await tab.screenshot(`${process.env.SHOTS}/nest-route-metadata.png`);
    await panel.type('input[type=search]', 'isPublic');
    await expect.poll(() => panel.texts('.routes .path')).toEqual(['/login']);
  } finally {
    await running.stop();
  }
});
