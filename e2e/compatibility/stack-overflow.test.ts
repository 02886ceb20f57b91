import { afterAll, expect, test } from 'vitest';
import { installTarball } from '../support/installed.js';

const app = installTarball();
app.link('reflect-metadata');
afterAll(() => app.remove());

const CYCLES = {
  inversify: `
    import { Container } from 'inversify';
    const container = new Container();
    for (const [name, dependency] of ['ab', 'ba']) container.bind(name).toDynamicValue((context) => context.get(dependency));
    const resolveRoot = () => container.get('a');`,
  tsyringe: `
    import { container, inject, injectable } from 'tsyringe';
    for (const [name, dependency] of ['ab', 'ba']) {
      class Service { constructor(dependency) {} }
      inject(dependency)(Service, undefined, 0);
      injectable()(Service);
      container.register(name, Service);
    }
    const resolveRoot = () => container.resolve('a');`,
};

// Whether V8 aborts depends on the exact stack offset of the overflow, and requires a process with no compiled code.
test.each(Object.entries(CYCLES))('a cycle in %s throws, and does not abort the process', async (library, cycle) => {
  app.link(library);
  app.write({
    'cycle.mjs': `
      import 'reflect-metadata';
      import { inspect } from 'wirescope/${library}';
      ${cycle}
      inspect(container);
      const recurse = (depth) => (depth ? [recurse(depth - 1)] : resolveRoot());
      for (const _ of [1, 2, 3]) try { recurse(Number(process.argv[2])); } catch { console.log('caught'); }`,
  });
  for (let depth = 0; depth < 8; depth++)
    expect(await app.node('cycle.mjs', String(depth))).toContain('caught\ncaught\ncaught');
});
