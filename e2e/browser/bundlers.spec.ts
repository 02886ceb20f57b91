import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { installTarball } from '../support/installed.js';
import { expect, getRowNames, test } from '../support/test.js';

const MAIN = `import wire from 'wirescope';
import { inspect } from 'wirescope/inspect';
inspect();
wire({
  $plugins: ['wire/aop', 'wire/dom', 'wire/dom/render', 'wire/on'],
  view: { render: '<button>Go</button>', insert: { last: 'first!body' }, on: { click: 'controller.go' } },
  controller: { literal: { go: () => 'went' }, afterReturning: { go: 'view.append' } },
});`;

// esbuild runs through its API, because its CLI is a binary on some systems and a script on others.
const ESBUILD = { entryPoints: ['main.js'], bundle: true, outfile: 'dist/main.js' };

const BUNDLERS = {
  Vite: [process.execPath, resolve('node_modules/vite/bin/vite.js'), 'build'],
  esbuild: [
    process.execPath,
    '--eval',
    `require(${JSON.stringify(resolve('node_modules/esbuild'))}).buildSync(${JSON.stringify(ESBUILD)})`,
  ],
};

for (const [name, [command, ...args]] of Object.entries(BUNDLERS)) {
  test(`${name} bundles an app from the tarball, with no configuration and no warning`, async ({ tab, site }) => {
    const app = installTarball();
    const html = '<!doctype html><body><script type="module" src="/main.js"></script>';
    app.write({ 'main.js': MAIN, 'index.html': html, 'dist/index.html': html });
    const { status, stdout, stderr } = spawnSync(command, args, { cwd: app.directory, encoding: 'utf8' });
    const dist = join(app.directory, 'dist');
    const files = readdirSync(dist, { recursive: true }).filter((path) => statSync(join(dist, path)).isFile());
    site.add(
      Object.fromEntries(files.map((path) => [`/${path.replaceAll(sep, '/')}`, readFileSync(join(dist, path))])),
    );
    app.remove();
    expect(status).toBe(0);
    expect(stdout + stderr.replace(/.*NO_COLOR.*\n.*\n/, '')).not.toMatch(/warn|\(!\)|externalized/i);

    await tab.goto(`${site.origin}/index.html`);
    await tab.page.click('button', 'Go');
    await expect.poll(() => tab.page.texts('button')).toEqual(['Gowent']);
    const panel = await tab.openDevTools();
    await expect.poll(() => getRowNames(panel)).toEqual(['root', 'view', 'controller']);
  });
}
