import { cpSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { TSC } from '../../support/installed.js';

const EXAMPLE = 'examples/nest';

/** Compiles the example in `app` against Nest `major`. `type` is the module type in package.json. */
export function buildNestExample(app, major, type) {
  const { dependencies } = JSON.parse(readFileSync(`${EXAMPLE}/package.json`, 'utf8'));
  for (const name of Object.keys(dependencies)) if (name !== 'better-sqlite3') app.link(name, `nest-${major}`);
  app.link('better-sqlite3');
  app.link('@types/node');
  cpSync(EXAMPLE, app.directory, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist'].includes(basename(path)),
  });
  app.write({ 'package.json': JSON.stringify({ type }) });
  const errors = app.node(TSC[0]);
  if (errors) throw new Error(errors);
}

/** Returns a function that requests a path from the running example, and returns the response's status and body. */
export async function createClient(running) {
  const [, origin] = await running.waitForOutput(/Lending at (\S+)/);
  return async (path, options) => {
    const response = await fetch(origin + path, options);
    return `${response.status} ${await response.text()}`;
  };
}
