import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { installTarball, TSC } from '../support/installed.js';
import { readCodeBlocks } from '../support/manual.js';
import { buildNestExample } from './support/nest-example.js';
import { linkProgram, runShell } from './support/shell.js';

const PAGE = readFileSync('docs/cli.md', 'utf8');
const CLI = 'node node_modules/wirescope/dist/cli.js';
const ANY_PORT = { PORT: '0' };

function installNestExample() {
  const app = installTarball();
  onTestFinished(app.remove);
  buildNestExample(app, 12, 'module');
  linkProgram(app, 'wirescope', 'wirescope/dist/cli.js');
  const read = (path) => readFileSync(join(app.directory, path), 'utf8');
  return { ...app, read, edit: (path, from, to) => app.write({ [path]: read(path).replace(from, to) }) };
}

test('the CI job passes for a valid app without a database, and annotates a wiring error', async () => {
  const app = installNestExample();
  app.write({ 'package.json': JSON.stringify({ type: 'module', scripts: { build: `node "${TSC[0]}"` } }) });
  app.edit('src/database.ts', "':memory:'", "'missing/directory/books.db'");
  // The example propagates request scope intentionally.
  app.edit(
    'src/members.ts',
    /@Injectable\(\{ scope.*\n.*\n.*\n/,
    '@Injectable() export class CurrentMember { request!: Request;\n',
  );
  const [install, ...steps] = [...readCodeBlocks('cli.md', 'yaml')[0].matchAll(/- run: (.*)/g)].map(([, line]) => line);
  // The packed files are already installed, and tests use no network.
  expect(install).toBe('npm ci');
  const runJob = () => runShell(app, steps.join(' && '), ANY_PORT);

  expect(await runJob()).toMatchObject({ code: 0, stdout: expect.stringContaining('No errors or warnings') });
  app.edit('src/books.ts', 'exports: [BooksService]', 'exports: []');
  const annotation = /^::error title=Wirescope not-exported::.*Add `BooksService` to the `exports`/m;
  expect(await runJob()).toMatchObject({ code: 1, stdout: expect.stringMatching(annotation) });
});

test('the documented commands print the expected output, in order, with the documented configuration', async () => {
  const app = installNestExample();
  app.write({ 'wirescope.config.json': readCodeBlocks('cli.md', 'json')[0] });
  const outputs = [];
  for (const line of readCodeBlocks('cli.md', 'sh').join('').trim().split('\n')) {
    const { code, stdout, stderr } = await runShell(app, line, ANY_PORT);
    expect(code, `${line}\n${stderr}`).toBe(0);
    outputs.push(stdout + stderr);
  }
  const expected = [
    /wrote app\.json/,
    /Wrote \d+ findings? to known\.json/,
    /The baseline hides \d+ known.*"BillingModule" matches no module/s,
    /^flowchart LR.*LoansModule/s,
    /^digraph.*BooksService/s,
    /POST \/loans\/:id {2}LoansController\.lend\n {2}guards: MemberGuard/,
    /^\*\*No differences/,
  ];
  expect(outputs).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
  expect(JSON.parse(app.read('known.json'))).toMatchObject({ format: 'wirescope-baseline', version: 2 });
}, 120_000);

test('the exit codes match the documented table', async () => {
  const app = installNestExample();
  const getExitCode = async (args) => (await runShell(app, `${CLI} ${args}`, ANY_PORT)).code;
  expect(await getExitCode('record --out good.json -- node dist/main.js')).toBe(0);
  app.edit('dist/books.js', 'exports: [BooksService]', 'exports: []');
  const codes = {
    'run -- node -e "process.exit(7)"': 7,
    'record --out failed.json -- node dist/main.js': 1,
    'check good.json': 1,
    'check missing.json': 2,
    'graph failed.json': 1,
    'diff failed.json failed.json': 1,
    'routes failed.json': 1,
    'diff good.json failed.json': 1,
    'open missing.json': 1,
  };
  for (const [args, code] of Object.entries(codes)) expect(await getExitCode(args), args).toBe(code);
});

test.each([...PAGE.matchAll(/^\| `(?!npx)(\w+) /gm)].map(([, name]) => name))(
  '%s --help lists every option',
  (name) => {
    const app = installTarball();
    onTestFinished(app.remove);
    const source = readFileSync(`runtime/cli/${name}.ts`, 'utf8');
    const shared = source.includes('INPUT_OPTIONS') ? readFileSync('runtime/cli/input.ts', 'utf8') : '';
    const options = [...(source + shared).matchAll(/([\w-]+)'?: \{ type: '/g)].map(([, option]) => `--${option}`);
    const listedOptions = app.node('node_modules/wirescope/dist/cli.js', name, '--help').match(/--\w[\w-]*/g);
    expect(new Set([...listedOptions, '--help'])).toEqual(new Set([...options, '--help']));
  },
);
