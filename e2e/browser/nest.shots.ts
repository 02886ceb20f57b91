import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildNestExample, createClient } from '../compatibility/support/nest-example.js';
import { test } from '../compatibility/support/test.js';
import { startNode } from '../support/node-process.js';
import { expect, SWITCH, TAB } from '../support/test.js';

/** The example's tables are too small to be slow, so its authors go to the end of a large table with no index. */
const MANY_AUTHORS = `
  PRAGMA foreign_keys = OFF;
  CREATE TABLE many AS WITH RECURSIVE ids(id) AS (SELECT 5 UNION ALL SELECT id + 1 FROM ids LIMIT 500000)
    SELECT id, 'Anonymous' AS name FROM ids UNION ALL SELECT * FROM authors;
  DROP TABLE authors;
  ALTER TABLE many RENAME TO authors;`;

test('a request to the Nest example', async ({ emptyApp: app, tab }) => {
  buildNestExample(app, 12, 'module');
  const database = readFileSync(join(app.directory, 'dist/database.js'), 'utf8');
  app.write({ 'dist/database.js': database.replace('exec(CONTENTS', `$& + ${JSON.stringify(MANY_AUTHORS)}`) });
  const nodeProcess = startNode(app.directory, ['--import', 'wirescope/register', 'dist/main.js'], { PORT: '0' });
  const panel = tab.page;
  try {
    const request = await createClient(nodeProcess);
    await tab.goto(await nodeProcess.panelUrl());
    await tab.setPanelSize(1100, 460);
    async function sendRequests() {
      await request('/loans/1', { method: 'POST', headers: { 'x-member': 'ada' } });
      await request('/books');
    }
    // A server's first requests mostly measure Node loading code.
    for (let round = 0; round < 5; round++) await sendRequests();
    await panel.click(TAB, 'Calls');
    await panel.click(SWITCH, 'Time everything');
    await expect.poll(() => panel.attributes(SWITCH, 'aria-checked', 'Time everything')).toEqual(['true']);
    for (let round = 0; round < 5; round++) await sendRequests();
    await panel.click(TAB, 'Operations');
    await panel.click('[aria-label=Operations] button', 'GET /books');
    await expect.poll(() => panel.text('.summary')).toContain('BooksService.list ran this query 8 times');
    await tab.screenshot(`${process.env.SHOTS ?? 'docs/images'}/nest.png`);
  } finally {
    await nodeProcess.stop();
  }
});
