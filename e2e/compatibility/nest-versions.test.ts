import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createView } from '../../runtime/adapters/fixtures/helpers.js';
import { createAppBuilder } from '../../runtime/adapters/nest/fixtures/builder.js';
import { inspect } from '../../runtime/adapters/nest/index.js';
import { SUPPORT } from '../../runtime/adapters/nest/support.js';

const requireInstalled = createRequire(new URL('./packages/nest-11/package.json', import.meta.url));

/** Returns the `require` of an app whose copy of Nest 11 reports another version. */
function createAppWithNest(version) {
  const directory = mkdtempSync(join(tmpdir(), 'wirescope-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const [original, copy] = [
    dirname(requireInstalled.resolve('@nestjs/core')),
    join(directory, 'node_modules/@nestjs/core'),
  ];
  cpSync(original, copy, { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
  const manifest = JSON.parse(readFileSync(join(copy, 'package.json'), 'utf8'));
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, version }));
  for (const name of [...Object.keys(manifest.dependencies), '@nestjs/common', 'reflect-metadata', 'rxjs']) {
    const modulesDirectory = requireInstalled.resolve.paths(name).find((path) => existsSync(join(path, name)));
    const link = join(directory, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(modulesDirectory, name), link, 'junction');
  }
  writeFileSync(join(directory, 'main.js'), 'module.exports = (inspect) => inspect();');
  return createRequire(join(directory, 'main.js'));
}

test.each([
  [98, 'found from the app', (requireFromApp) => requireFromApp('./main.js')(inspect)],
  [99, 'passed as an option', (requireFromApp) => inspect({ NestFactory: requireFromApp('@nestjs/core').NestFactory })],
])(
  'warns once about Nest %i, %s, and still inspects its apps',
  { timeout: 60_000 },
  async (major, _, startInspection) => {
    const requireFromApp = createAppWithNest(`${major}.0.0`);
    const { createService, startApp } = createAppBuilder(requireFromApp);
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const switches = startInspection(requireFromApp);
    onTestFinished(switches.stop);
    for (const name of ['First', 'Second']) {
      await startApp({ providers: [createService(name)] });
      expect(createView(switches).getComponent(name).state).toBe('ready');
    }
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining(`not tested with Nest ${major}, only with 10, 11, 12.`)],
    ]);
  },
);

test('the supported major versions equal the tested ones', () => {
  const directories = readdirSync(new URL('./packages', import.meta.url)).filter((name) => /^nest-\d+$/.test(name));
  expect(SUPPORT.majors.map((major) => `nest-${major}`)).toEqual(directories.sort());
});
