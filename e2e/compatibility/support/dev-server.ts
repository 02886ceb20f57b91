import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';

/** Returns the contents of the files in `dist`, by URL path. */
export function readSiteFiles(dist) {
  const paths = readdirSync(dist, { recursive: true }).filter((path) => statSync(join(dist, path)).isFile());
  return Object.fromEntries(
    paths.sort().map((path) => [`/${path.replaceAll('\\', '/')}`, readFileSync(join(dist, path), 'utf8')]),
  );
}

/**
 * Opens `tab` on the dev server until `use` settles, then stops the server and returns its output. `failureText` is
 * what the server prints if it keeps running but cannot build.
 */
export async function withDevServer({ name, server, failureText = undefined }, tab, use) {
  const closed = once(server, 'close');
  let output = '';
  try {
    const origin = await new Promise((resolve, reject) => {
      closed.then(() => reject(new Error(`${name} exited:\n${output}`)));
      for (const stream of [server.stdout, server.stderr])
        stream.on('data', (text) => {
          output += stripVTControlCharacters(`${text}`);
          const [, url] = /(http:\/\/127\.0\.0\.1:\d+)\//.exec(output) ?? [];
          if (url) resolve(url);
          else if (failureText && output.includes(failureText)) reject(new Error(output));
        });
    });
    await tab.goto(origin);
    await use();
    // The page would reload itself as soon as another test's server took the port.
    await tab.goto('about:blank');
  } finally {
    server.kill();
    await closed;
  }
  return output;
}
