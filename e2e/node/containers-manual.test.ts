// Follows docs/containers.md with the packed package, on each of the three containers.
import { spawnSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { afterAll, describe, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { readCodeBlocks, unwrapLines } from '../support/manual.js';

const app = installTarball();
afterAll(app.remove);
for (const name of ['awilix', 'inversify', 'tsyringe', 'reflect-metadata']) app.link(name);

const [setUp, main] = readCodeBlocks('containers.md', 'js');
const inspectLine = setUp.trim().split('\n').at(-1);
const [command, ...documentedLines] = readCodeBlocks('containers.md', 'console')[0].split('\n');

/** The same API for each library. `add` registers a factory, which receives a resolve function. */
const LIBRARIES = {
  inversify: `import { Container } from 'inversify';
    export const container = new Container();
    export const get = (token, from = container) => from.get(token);
    export const openScope = () => new Container({ parent: container });
    export function add(token, factory, isSingleton) {
      const binding = container.bind(token).toDynamicValue((context) => factory((name) => context.get(name)));
      if (isSingleton) binding.inSingletonScope();
    }`,
  tsyringe: `import 'reflect-metadata';
    import { container } from 'tsyringe';
    export { container };
    export const get = (token, from = container) => from.resolve(token);
    export const openScope = () => container.createChildContainer();
    export function add(token, factory, isSingleton) {
      if (isSingleton) container.registerSingleton(token, function Service() { return factory(get); });
      else container.register(token, { useFactory: () => factory(get) });
    }`,
  awilix: `import { asFunction, createContainer } from 'awilix';
    export const container = createContainer();
    export const get = (token, from = container) => from.resolve(token);
    export const openScope = () => container.createScope();
    export const add = (token, factory, isSingleton) =>
      container.register(token, asFunction((cradle) => factory((name) => cradle[name]), { lifetime: isSingleton ? 'SINGLETON' : 'TRANSIENT' }));`,
};

const runNode = (args, NODE_ENV = 'development') =>
  spawnSync(process.execPath, args, {
    cwd: app.directory,
    encoding: 'utf8',
    env: { ...process.env, NODE_ENV, NO_COLOR: '1', WIRESCOPE_PORT: '0' },
  });
const runCli = (args, env) => runNode(['node_modules/wirescope/dist/cli.js', ...args], env);

test('the message for a missing binding matches the manual', () => {
  app.write({ 'package.json': '{ "type": "module" }', 'container.js': setUp, 'main.js': main });
  const { stdout, status } = runCli(command.replace('$ npx wirescope ', '').split(' '));
  expect(unwrapLines(stdout)).toBe(unwrapLines(documentedLines.join('\n')));
  expect(status).toBe(1);
});

describe.each(Object.entries(LIBRARIES))('%s', (library, source) => {
  const writeApp = (program, line = inspectLine.replace('inversify', library)) =>
    app.write({
      'package.json': '{ "type": "module", "scripts": { "start": "node main.js" } }',
      'container.js': `${source}\n${line}`,
      'main.js': `import { add, container, get, openScope } from './container.js';\n${program}`,
    });
  const listFindings = () => JSON.parse(runCli(['check', '--format=json', '--', 'node', 'main.js']).stdout).findings;

  test('the script prints the panel URL, unless NODE_ENV is production', () => {
    writeApp("add('db', () => ({})); get('db'); setTimeout(() => console.log('done'), 200);");
    const args = JSON.parse(`{${readCodeBlocks('containers.md', 'json')[0]}}`)
      .inspect.split(' ')
      .slice(1);
    expect(runCli(args).stderr).toMatch(/http:\/\/127\.0\.0\.1:\d+/);
    const production = runCli(args, 'production');
    expect(production.stdout).toContain('done');
    expect(production.stderr).not.toContain('http:');
  });

  test('a production bundle contains no Wirescope code', () => {
    writeApp('');
    const bundle = (mode) =>
      buildSync({
        ...{ absWorkingDir: app.directory, entryPoints: ['main.js'], external: [library, 'reflect-metadata'] },
        ...{ bundle: true, minify: true, format: 'esm', write: false, define: { 'process.env.NODE_ENV': `"${mode}"` } },
      }).outputFiles[0].text;
    expect(bundle('production')).not.toMatch(/wirescope/i);
    expect(bundle('development')).toMatch(/wirescope/i);
  });

  test('CommonJS can require the adapter', () => {
    expect(app.node('-p', `typeof require('wirescope/${library}').inspect`)).toBe('function');
  });

  test('a missing registration is reported even if the app catches the error', () => {
    writeApp("add('orders', (get) => get('mailer')); try { get('orders'); } catch {}");
    expect(listFindings()).toMatchObject([
      { rule: 'failure', components: ['orders'], message: expect.stringContaining('mailer') },
    ]);
  });

  test.runIf(library !== 'awilix')('two symbols with the same description are reported as duplicate tokens', () => {
    writeApp("add(Symbol('mailer'), () => ({})); add('orders', (get) => get(Symbol('mailer'))); get('orders');");
    expect(listFindings().map(({ rule }) => rule)).toContain('duplicate-token');
  });

  test('a late inspect lists a singleton without its dependencies, and no transient instance or idle scope', () => {
    const program = `add('db', () => ({})); add('orders', (get) => ({ db: get('db') }), true); get('orders');
      const scope = openScope();
      const switches = (await import('wirescope/${library}')).inspect(container);
      const { components, contexts } = switches.recording().rows;
      get('db', scope);
      const listed = components.map(({ name, made, refs }) => [name, made, refs.length].join());
      console.log(...listed, contexts.length, switches.recording().rows.contexts.length);`;
    writeApp(program, '');
    expect(runNode(['main.js']).stdout.trim()).toBe('db,0,0 orders,1,0 1 2');
  });
});
