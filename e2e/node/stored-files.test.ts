import { cpSync, globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { installCommandLine } from '../support/command-line.js';
import { startNode } from '../support/node-process.js';

const { directory, write, runCli, readFile } = installCommandLine();
cpSync(join(import.meta.dirname, '../../runtime/protocol/fixtures'), directory, { recursive: true });

/** Omits `message` and `fix`, which a release may reword. */
const parseFindings = (json) =>
  JSON.parse(json).findings.map(({ rule, severity, components }) => ({ rule, severity, components }));

test.each(globSync('*/*.recording.json', { cwd: directory }))(
  'check reports the findings of fc8370b for %s',
  (path) => {
    const expected = parseFindings(readFile(path.replace('.recording.', '.check.')));
    expect(parseFindings(runCli(`check --format json ${path}`).stdout)).toEqual(expected);
  },
);

test('a version 1 configuration has the same effect as at fc8370b', () => {
  const { stdout } = runCli('check --format json --config fc8370b/wirescope.config.json fc8370b/page.recording.json');
  expect(parseFindings(stdout)).toEqual(parseFindings(readFile('fc8370b/page.configured-check.json')));
});

test.each([
  ['fc8370b/page.recording.json', 'check newer.json'],
  ['fc8370b/wirescope.config.json', 'check --config newer.json fc8370b/nest.recording.json'],
  ['fc8370b/baselines/app.baseline.json', 'check --baseline newer.json fc8370b/nest.recording.json'],
])('%s with a newer version is rejected', (path, command) => {
  write({ 'newer.json': JSON.stringify({ ...JSON.parse(readFile(path)), version: 99 }) });
  expect(runCli(command)).toMatchObject({ status: 2, stderr: expect.stringMatching(/newer\.json.*99.*update/is) });
});

/** Starts an app, replaces its restart file with `content`, and returns the restarted process. */
async function restartWithFile(content) {
  write({
    'main.mjs': `import wire from 'wirescope';
      const app = await wire({ prices: { literal: { quote: () => 1 } } });
      setInterval(() => console.log('quote', app.prices.quote()), 50);`,
  });
  const startApp = () => {
    const running = startNode(directory, ['--import', 'wirescope/register', 'main.mjs'], {
      TMPDIR: directory,
      WIRESCOPE_SERIES: 'test',
    });
    onTestFinished(running.stop);
    return running;
  };
  const first = startApp();
  await first.panelUrl();
  await first.stop();
  const [path] = globSync(join(directory, 'wirescope-*/*.json'));
  // The fixture's port and process id may be in use on this machine.
  const { port, pid } = JSON.parse(readFileSync(path, 'utf8'));
  writeFileSync(path, JSON.stringify({ ...content, port, pid: content.pid && pid }));
  return { ...startApp(), port };
}

test.each(['9c1446e', 'fc8370b'])('the restart file of %s restores the URL and the persisted rules', async (commit) => {
  const stored = JSON.parse(readFile(`${commit}/restart.json`));
  const running = await restartWithFile(stored);
  expect(await running.panelUrl()).toBe(`http://127.0.0.1:${running.port}/#${stored.secret}`);
  expect((await running.waitForOutput(/quote (\d+)/))[1]).toBe('77');
});

test('a restart file of a newer version is reported, and the app starts', async () => {
  const running = await restartWithFile({ ...JSON.parse(readFile('fc8370b/restart.json')), version: 99 });
  await running.waitForOutput(/restart file .* has version 99.*Update/);
  expect((await running.waitForOutput(/quote (\d+)/))[1]).toBe('1');
});
