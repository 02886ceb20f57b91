import { join } from 'node:path';
import { getPackageDirectory } from '../support/installed.js';
import { startNode } from '../support/node-process.js';
import { expect, ROW, SWITCH, TAB } from '../support/test.js';
import { test } from './support/test.js';

const NEST = [join(getPackageDirectory('@nestjs/cli', 'nest-cli'), 'bin/nest.js'), 'start', '--watch'];
const NODEMON = join(getPackageDirectory('nodemon', 'nest-cli'), 'bin/nodemon.js');

const WATCHERS = {
  'nest with tsc': NEST,
  'nest with swc': [...NEST, '--builder', 'swc', '--type-check'],
  'nest with webpack': [...NEST, '--builder', 'webpack'],
  nodemon: [NODEMON, '--watch', 'src', '--ext', 'ts', '--exec', 'npm run once'],
};

const LAUNCHERS = {
  'wirescope run': (command) => [['node_modules/wirescope/dist/cli.js', 'run', '--', 'node', ...command], {}],
  NODE_OPTIONS: (command) => [command, { NODE_OPTIONS: '--import wirescope/register' }],
};

const createSource = (greeting) => `import { Controller, Get, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

@Injectable()
class Greeter {
  ${greeting}() { return '${greeting}'; }
}

@Controller()
class FrontDoor {
  constructor(private readonly greeter: Greeter) {}
  @Get() knock() { return this.greeter.${greeting}(); }
}

@Module({ controllers: [FrontDoor], providers: [Greeter] })
class AppModule {}

NestFactory.create(AppModule, { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.log('${greeting} at ' + (await app.getUrl()));
});
`;

function writeProject(app) {
  for (const name of ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express', 'reflect-metadata', 'rxjs'])
    app.link(name, 'nest-11');
  for (const name of ['@swc/cli', '@swc/core', 'ts-loader', 'typescript']) app.link(name, 'nest-cli');
  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const compilerOptions = {
    module: 'commonjs',
    target: 'es2022',
    rootDir: 'src',
    outDir: 'dist',
    skipLibCheck: true,
    types: [],
  };
  app.write({
    'package.json': JSON.stringify({ scripts: { once: 'node node_modules/typescript/bin/tsc && node dist/main.js' } }),
    'nest-cli.json': '{ "sourceRoot": "src" }',
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, ...decorators }, include: ['src'] }),
    'src/main.ts': createSource('hello'),
  });
}

for (const [launcher, getLaunchArgs] of Object.entries(LAUNCHERS)) {
  for (const [watcher, command] of Object.entries(WATCHERS)) {
    test(`under ${launcher} and ${watcher}, a restart preserves the URL, the view and the timing rule`, async ({
      emptyApp: app,
      tab,
    }) => {
      test.setTimeout(180_000);
      writeProject(app);
      const running = startNode(app.directory, ...getLaunchArgs(command), process.execPath, { detached: true });
      const panel = tab.page;
      const pollOptions = { timeout: 60_000 };
      // One launcher times everything, and the other only the selected component.
      const label = launcher === 'NODE_OPTIONS' ? 'Time calls' : 'Time everything';
      async function expectTimed(greeting) {
        await expect.poll(() => running.output.stdout, pollOptions).toMatch(new RegExp(`${greeting} at \\S+\n`));
        const [, origin] = await running.waitForOutput(`.*${greeting} at (\\S+)`);
        const requestAndReadPanel = () => fetch(origin).then(() => panel.text('[role=tabpanel]'));
        await expect.poll(requestAndReadPanel, pollOptions).toContain(`Greeter.${greeting}`);
      }
      try {
        await expect.poll(() => running.output.stdout + running.output.stderr, pollOptions).toContain('hello at');
        const url = await running.panelUrl();
        await tab.goto(url);
        if (label === 'Time calls') await panel.click(ROW, 'Greeter');
        else await panel.click(TAB, 'Calls');
        await panel.click(SWITCH, label);
        await panel.click(TAB, 'Calls');
        await panel.click(TAB, 'Methods');
        await expectTimed('hello');

        app.write({ 'src/main.ts': createSource('welcome') });
        await expectTimed('welcome');
        expect((await panel.text('[role=tabpanel]')).includes('FrontDoor.knock')).toBe(label === 'Time everything');
        expect([...new Set(running.output.stderr.match(/(?<=Wirescope.*: )http\S+/g))]).toEqual([url]);
        if (process.env.SHOTS) await tab.screenshot(`${process.env.SHOTS}/watch-${launcher}-${watcher}.png`);
      } finally {
        await tab.goto('about:blank');
        // Signals the process group, as Ctrl+C does: killing only Nest's CLI leaves its app running.
        process.kill(-running.child.pid);
        await running.exited;
      }
    });
  }
}
