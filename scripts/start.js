import { join } from 'node:path';
import { BROWSERS, findBrowser } from './lib/browsers.js';
import { build, exitUnless, installMissing, root } from './lib/project.js';
import { serve } from './lib/server.js';

const args = process.argv.slice(2);
exitUnless(
  args.every((arg) => arg === '--firefox'),
  'Usage: npm start [-- --firefox]',
);
const name = args.length ? 'firefox' : 'chromium';

installMissing();
build();

const redirectToExample = (url, response) =>
  url.pathname === '/' && response.writeHead(302, { location: '/examples/shop/' }).end();
const listen = (port) => serve(['examples', 'dist'], { port, intercept: redirectToExample });
const server = await listen(Number(process.env.PORT ?? 4173)).catch(() => listen(0));
const url = `${server.origin}/examples/shop/`;
console.log(`\nThe example is at ${url}\n`);

try {
  await openBrowser();
  console.log('Open DevTools (F12) and choose the Wirescope tab, which may be under ». Ctrl+C stops the server.');
} catch (error) {
  console.log(`No browser was opened: ${error.message}`);
  console.log('Open the address yourself and press "Inspect this app" for the in-page panel. Ctrl+C stops the server.');
}

async function openBrowser() {
  if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY)
    throw new Error('there is no display.');
  const path = await findBrowser(name);
  if (!path) throw new Error(`${name} is not installed, or set ${BROWSERS[name].variable} to where it is.`);
  const { default: webExt } = await import('web-ext');
  const isRoot = process.getuid?.() === 0;
  const target =
    name === 'firefox'
      ? { target: ['firefox-desktop'], firefox: path }
      : { target: ['chromium'], chromiumBinary: path, args: isRoot ? ['--no-sandbox'] : [] };
  const sourceDir = join(root, 'dist/extension');
  const runner = await webExt.cmd.run({ ...target, sourceDir, startUrl: [url], noReload: true, noInput: true });
  runner.registerCleanup(server.close);
}
