import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { installCommandLine } from '../support/command-line.js';
import { createRecording } from '../support/recordings.js';

const { directory, write, runCli, runBash, readFile } = installCommandLine();
const onLinux = test.runIf(process.platform === 'linux');
const listFiles = () => readdirSync(directory).sort();
const getMode = (path) => statSync(join(directory, path)).mode & 0o777;

const RECORDING = createRecording({ App: { Clock: [] } });
const BASELINE = JSON.stringify({ format: 'wirescope-baseline', version: 1, findings: [] });
const componentNames = Array.from({ length: 2000 }, (_, index) => `Service${index}`);
write({
  'package.json': '{ "name": "shop" }',
  'app.json': RECORDING,
  'large.json': createRecording({ App: Object.fromEntries(componentNames.map((name) => [name, []])) }),
  'main.cjs': "require('wirescope').wire({ port: 80 });",
  'crash.cjs': "require('wirescope').wire({ db: { create() { throw new Error('refused'); } } });",
});

describe.each([
  ['record --out', RECORDING, 'wirescope-recording'],
  ['check --write-baseline', BASELINE, 'wirescope-baseline'],
])('%s', (command, original, format) => {
  onLinux('leaves the existing file and no temporary file if the write fails', () => {
    write({ 'out.json': original });
    const filesBefore = listFiles();
    const result = runBash(`ulimit -f 0; wirescope ${command} out.json app.json`);
    expect(result).toMatchObject({ status: 2, stderr: 'Wirescope cannot write out.json: file too large (EFBIG).\n' });
    expect([readFile('out.json'), listFiles()]).toEqual([original, filesBefore]);
  });

  onLinux('follows symbolic links, and preserves the mode', () => {
    write({ [`${format}/target.json`]: `${original}  ` });
    chmodSync(join(directory, format, 'target.json'), 0o664);
    for (const name of ['target', 'absent']) {
      const link = `${format}/${name}-link.json`;
      symlinkSync(`${name}.json`, join(directory, link));
      expect(runCli(`${command} ${link} app.json`).status).toBe(0);
      expect(lstatSync(join(directory, link)).isSymbolicLink()).toBe(true);
    }
    expect(readFile(`${format}/target.json`)).toBe(readFile(`${format}/absent.json`));
    expect(getMode(`${format}/target.json`)).toBe(0o664);
  });

  onLinux.each(['', '| cat', '>> log.txt; cat log.txt'])('writes to /dev/stdout %s', (redirection) => {
    write({ 'log.txt': 'earlier\n' });
    const { stdout } = runBash(`wirescope ${command} /dev/stdout app.json ${redirection}`);
    expect(stdout).toContain(format);
    expect(stdout.startsWith('earlier')).toBe(redirection.includes('log'));
  });

  onLinux.each([
    ['/dev/full', 'ENOSPC'],
    ['node_modules', 'is a directory'],
    ['main.cjs/out.json', /ENOTDIR|EEXIST|no directory/],
  ])('reports the cause if it cannot write %s', (path, cause) => {
    expect(runCli(`${command} ${path} app.json`)).toMatchObject({ status: 2, stderr: expect.stringMatching(cause) });
  });

  test.skipIf(process.getuid?.() === 0)('does not replace a read-only file', () => {
    write({ [`${format}.json`]: original });
    chmodSync(join(directory, `${format}.json`), 0o444);
    const stderr = expect.stringMatching(/EACCES|EPERM/);
    expect(runCli(`${command} ${format}.json app.json`)).toMatchObject({ status: 2, stderr });
  });

  test.each(['./app.json app.json', 'main.cjs -- node main.cjs', 'package.json -- node main.cjs'])(
    'does not overwrite %s',
    (args) => {
      const [path] = args.split(' ');
      const content = readFile(path);
      const stderr = expect.stringContaining('not overwritten');
      expect(runCli(`${command} ${args}`)).toMatchObject({ status: 2, stderr });
      expect(readFile(path)).toBe(content);
    },
  );

  test.each(['', original.slice(0, 50), JSON.stringify({ version: 1, format })])(
    'replaces the content %j',
    (content) => {
      write({ 'out.json': content });
      expect(runCli(`${command} out.json app.json`).status).toBe(0);
      expect(readFile('out.json')).toMatch(/"rows"|"findings"/);
    },
  );

  test.each([
    ['nod main.cjs', 2],
    ['node mian.cjs', 1],
    ['node crash.cjs', 1],
  ])('preserves a valid file after %s', (appCommand, status) => {
    write({ 'good.json': original });
    expect(runCli(`${command} good.json -- ${appCommand}`).status).toBe(status);
    expect(readFile('good.json')).toBe(original);
  });
});

test('a failed start is saved beside a valid recording, and replaces only another failed start', () => {
  write({ 'shop.json': RECORDING, 'shop.failed.json': 'notes' });
  for (const script of ['mian.cjs', 'crash.cjs'])
    expect(runCli(`record --out shop.json -- node ${script}`).stderr).toContain('wrote shop.failed-2.json');
  expect(runCli('check shop.failed-2.json').stdout).toContain('refused');
  expect([readFile('shop.json'), readFile('shop.failed.json')]).toEqual([RECORDING, 'notes']);
});

test('record reports a missing directory before it starts the app', () => {
  const stderr = expect.stringMatching(/^There is no directory absent/);
  expect(runCli('record --out absent/app.json -- node crash.cjs')).toMatchObject({ status: 2, stderr });
});

onLinux.each(['check app.json', 'graph app.json', 'routes --format json app.json', 'diff app.json app.json', '--help'])(
  '%s fails if standard output is full',
  (args) => {
    const stderr = expect.stringContaining('cannot write to standard output: no space left on device (ENOSPC)');
    expect(runBash(`wirescope ${args} > /dev/full`)).toMatchObject({ status: 2, stderr });
  },
);

onLinux('a partial write to standard output fails, and so does a write to standard error', () => {
  const result = runBash('ulimit -f 1; wirescope graph --format dot large.json > graph.dot');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining('EFBIG') });
  expect(runBash('wirescope record --out copy.json app.json 2> /dev/full').status).toBe(2);
});

onLinux('a closed pipe causes exit code 141 and no message, and a slow pipe receives everything', () => {
  const graph = 'set -o pipefail; wirescope graph --format json large.json';
  expect(runBash(`${graph} | head -c 1`)).toMatchObject({ status: 141, stdout: '{', stderr: '' });
  expect(JSON.parse(runBash(`${graph} | dd bs=64 status=none`).stdout).nodes).toHaveLength(2000);
});

onLinux('a start-up report that cannot be written is the stated cause', () => {
  const result = runBash('ulimit -f 0; wirescope check -- node main.cjs');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringMatching(/start-up report.*EFBIG/) });
});

onLinux('WIRESCOPE_RECORD destroys no file, and leaves none after a failed write', () => {
  const crash = (path) => `WIRESCOPE_RECORD=${path} node -r wirescope/register crash.cjs`;
  write({ 'failure.json': RECORDING });
  const filesBefore = listFiles();
  for (const path of ['failure.json', 'new.json'])
    expect(runBash(`ulimit -f 0; ${crash(path)}`).stderr).toContain('EFBIG');
  expect([readFile('failure.json'), listFiles()]).toEqual([RECORDING, filesBefore]);
  expect(runBash(crash('package.json')).stderr).toContain('open package.2.json');
  expect([readFile('package.json'), getMode('package.2.json')]).toEqual(['{ "name": "shop" }', 0o600]);
  expect(JSON.parse(runBash(crash('/dev/stdout')).stdout).rows.problems).toHaveLength(1);
});

onLinux('annotate leaves a generated spec intact if the write fails', () => {
  const annotate = 'wirescope annotate source.js --out specs';
  write({ 'source.js': '/** @spec({ id: "main", path: "main" }) */' });
  expect(runBash(annotate)).toMatchObject({ status: 0 });
  const spec = `${readFile('specs/main.js')}// Out of date.`;
  write({ 'specs/main.js': spec });
  expect(runBash(`ulimit -f 0; ${annotate}`)).toMatchObject({ status: 2, stderr: expect.stringContaining('EFBIG') });
  expect([readFile('specs/main.js'), readdirSync(join(directory, 'specs'))]).toEqual([spec, ['main.js']]);
});
