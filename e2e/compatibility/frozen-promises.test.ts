import { spawnSync } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
afterAll(app.remove);

app.write({
  'timed.mjs': `import { createHook } from 'node:async_hooks';
    import { stat } from 'node:fs';
    import { instrument } from 'wirescope/inspect';
    let open;
    const freeze = process.argv[2] === 'frozen' ? Object.freeze : (promise) => promise;
    const settled = freeze(Promise.resolve(1));
    const pending = freeze(new Promise((resolve) => (open = resolve)).then(() => 2));
    if (process.argv[2] === 'hooked') createHook({ init() {} }).enable();
    const service = {
      async run() {
        open();
        const sum = (await settled) + (await pending);
        this.afterAwait();
        await new Promise((resolve) => setTimeout(() => resolve(this.inTimer())));
        await new Promise((resolve) => stat('.', () => resolve(this.afterIo())));
        const start = performance.now();
        while (performance.now() - start < 20);
        return sum;
      },
      afterAwait() {}, inTimer() {}, afterIo() {}, outside() {},
    };
    const switches = instrument(service, 'service');
    switches.time();
    const running = service.run();
    queueMicrotask(() => service.outside());
    const sum = await running;
    const { calls } = switches.recording().rows;
    const run = calls.find(({ method }) => method === 'run');
    const children = calls.filter(({ parent, guessed }) => parent === run.id && !guessed).map(({ method }) => method);
    console.log(JSON.stringify({ sum, children: children.sort(), ran: run.running }));`,
});

test.each(['plain', 'hooked', 'frozen'])(
  'the call context propagates across %s promises, a timer and I/O, and its continuations are timed',
  (kind) => {
    const { stdout, stderr } = spawnSync(process.execPath, ['timed.mjs', kind], {
      cwd: app.directory,
      encoding: 'utf8',
    });
    expect(stderr).toBe('');
    const { sum, children, ran } = JSON.parse(stdout);
    expect([sum, children]).toEqual([3, ['afterAwait', 'afterIo', 'inTimer']]);
    expect(ran).toBeGreaterThan(19);
  },
);
