import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installCommandLine } from '../support/command-line.js';

const { directory, write, runCli, readFile } = installCommandLine('awilix', 'better-sqlite3');
// Each *.baseline.json there is the unedited output of `check --write-baseline` at commit fc8370b.
cpSync(join(import.meta.dirname, '../../runtime/protocol/fixtures/fc8370b/baselines'), directory, { recursive: true });

const listFindings = ({ stdout }) => JSON.parse(stdout).findings;

/** Writes `edited.json`, which is the fixture recording with each key of `replacements` replaced by its value. */
function editRecording(replacements) {
  let text = readFile('recording.json');
  for (const [from, to] of Object.entries(replacements)) {
    expect(text).toContain(from);
    text = text.replace(from, to);
  }
  write({ 'edited.json': text });
}

test('a version 1 baseline matches every finding of its app, after a message is reworded', () => {
  const result = runCli('check --baseline app.baseline.json -- node app.cjs', { MAILER_ERROR: 'Reworded' });
  expect(result).toMatchObject({ status: 0, stdout: expect.stringContaining('hides 5 known findings') });
  expect(result.stderr).not.toContain('lacks');
});

test('a version 1 baseline does not hide other N+1 statements of the same method', () => {
  const result = runCli('check --format json --baseline app.baseline.json -- node app.cjs', { MORE_QUERIES: '1' });
  expect(listFindings(result).map(({ message }) => /invoices|books/.exec(message)?.[0])).toEqual(['invoices', 'books']);
});

test('each kind of version 1 entry matches, also when messages and placeholders differ', () => {
  editRecording({
    'No route to amqp://guest:swordfish@broker': 'Reworded',
    '/api/users/ann@example.com/avatar': '/api/:id/:id/avatar',
    'GET stock:?': 'GET ?',
  });
  const { findings } = JSON.parse(readFile('recording.baseline.json'));
  for (const recording of ['recording.json', 'edited.json']) {
    const result = runCli(`check --config config.json --baseline recording.baseline.json ${recording}`);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    expect(result.stdout).toContain(`hides ${findings.length} known findings`);
  }
});

test.each([
  ['find stock', 'find shelves'],
  ['GET stock:?', 'GET price:?'],
  ['/avatar', '/settings'],
  ['sync: nightly', 'sync: hourly'],
  ['untimed code', 'render'],
  ['"Lazy"', '"Admin"'],
])('a finding with %s replaced by %s is new to both baseline versions', (from, to) => {
  editRecording({ [from]: to });
  runCli('check --config config.json --write-baseline current.json recording.json');
  for (const baseline of ['recording.baseline.json', 'current.json']) {
    const findings = listFindings(
      runCli(`check --format json --config config.json --baseline ${baseline} edited.json`),
    );
    expect(findings).toHaveLength(to === 'sync: hourly' ? 2 : 1);
  }
});

test('a baseline has no message text and no value from a URL', () => {
  expect(runCli('check --write-baseline app.json -- node app.cjs').status).toBe(0);
  expect(JSON.parse(readFile('app.json'))).toMatchObject({
    version: 2,
    findings: [
      { rule: 'captive-dependency' },
      { rule: 'failure', components: ['awilix/mailer'], code: 'Error' },
      { rule: 'n-plus-one', method: 'list', statement: 'GET http://127.0.0.1/customers/*/orders/*' },
      { rule: 'n-plus-one', operation: 'GET /catalog', statement: 'SELECT FROM authors' },
      { rule: 'not-provided', token: 'catalogg' },
    ],
  });
  expect(runCli('check --write-baseline other.json recording.json').status).toBe(0);
  expect(readFile('app.json') + readFile('other.json')).not.toMatch(/swordfish|admin|ann@|cus_|resolve '/);
});

test('baselines, SARIF fingerprints and diff do not depend on a message', () => {
  editRecording({ 'No route to amqp://guest:swordfish@broker': 'Reworded' });
  const [original, reworded] = ['recording.json', 'edited.json'].map((recording) => {
    runCli(`check --write-baseline written.json ${recording}`);
    const [{ results }] = JSON.parse(runCli(`check --format sarif ${recording}`).stdout).runs;
    return [readFile('written.json'), ...results.map((result) => result.partialFingerprints['wirescope/v2'])];
  });
  expect(new Set(original).size).toBe(10);
  expect(reworded).toEqual(original);
  expect(runCli('diff recording.json edited.json').status).toBe(0);
});

test.each([
  [{ version: 3, findings: [] }, 'Update Wirescope'],
  [{ version: 2, findings: [{ rule: 'failure', components: [], tokn: 'a' }] }, 'Did you mean "token"?'],
  [
    { version: 2, findings: [{ rule: 'failure', components: [], code: 1 }] },
    'findings[0].code: expected a string, received 1',
  ],
])('the baseline %j is rejected', (content, message) => {
  write({ 'invalid.json': JSON.stringify({ format: 'wirescope-baseline', ...content }) });
  const result = runCli('check --baseline invalid.json recording.json');
  expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
