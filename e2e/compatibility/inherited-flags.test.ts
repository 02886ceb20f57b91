import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installTarball } from '../support/installed.js';
import { startNode } from '../support/node-process.js';

const MAIN = `import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import pino from 'pino';
const helper = fileURLToPath(new URL('./helper.cjs', import.meta.url));
process.chdir(process.argv[2]);
class Pooled extends Worker {}
await once(new Pooled(helper, { argv: ['thread'] }), 'exit');
await once(new Worker(helper, { argv: ['env'], env: { ...process.env } }), 'exit');
await once(fork(helper, ['child']), 'exit');
pino({ transport: { target: 'pino/file' } }).info('written');`;

let app;
let otherDirectory;
beforeAll(() => {
  app = installTarball();
  app.link('pino', 'preloads');
  app.write({
    'main.mjs': MAIN,
    'helper.cjs': "require('node:fs').writeSync(1, [process.argv[2], globalThis.other, typeof gc] + '\\n');",
    'other.cjs': "globalThis.other = 'preloaded';",
  });
  otherDirectory = mkdtempSync(join(tmpdir(), 'wirescope-elsewhere-'));
}, 60_000);
afterAll(() => {
  app.remove();
  rmSync(otherDirectory, { recursive: true });
});

describe('worker threads and child processes start in a directory without the package', () => {
  test.each([
    ['--import wirescope/register', ''],
    ['-r wirescope/register', ''],
    ['--require=wirescope/register', '--import=wirescope/register'],
    ['', '--import wirescope/register'],
    ['', '-r "wirescope/register"'],
  ])('with the flags "%s" and NODE_OPTIONS "%s", and retain their other flags', async (flags, NODE_OPTIONS) => {
    const otherFlags = ['--expose-gc', '--title', 'app', '-r', join(app.directory, 'other.cjs')];
    const args = [...otherFlags, ...flags.split(' ').filter(Boolean), 'main.mjs', otherDirectory];
    const running = startNode(app.directory, args, { NODE_OPTIONS });
    onTestFinished(running.stop);
    expect(await running.exited, running.output.stderr).toBe(0);
    expect(running.output.stdout.trim().split('\n')).toEqual([
      'thread,preloaded,function',
      'env,preloaded,function',
      'child,preloaded,function',
      expect.stringContaining('"msg":"written"'),
    ]);
  });
});
