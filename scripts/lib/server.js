import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join, sep } from 'node:path';
import { root } from './project.js';

const CONTENT_TYPES = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
};

export const getContentType = (path) => CONTENT_TYPES[extname(path) || '.html'] ?? 'application/octet-stream';

/**
 * Serves the project's `directories` on loopback. `intercept` runs first, and returns true if it handled the request.
 */
export async function serve(directories, { port = 0, intercept } = {}) {
  const server = createServer(async (request, response) => {
    try {
      const url = new URL(request.url, 'http://localhost');
      if (await intercept?.(url, response, request)) return;
      const path = join(root, decodeURIComponent(url.pathname), url.pathname.endsWith('/') ? 'index.html' : '');
      if (!directories.some((directory) => path.startsWith(join(root, directory) + sep))) throw new Error('not served');
      const body = await readFile(path);
      response.writeHead(200, { 'content-type': getContentType(path), 'cache-control': 'no-cache' }).end(body);
    } catch {
      response.writeHead(404, { 'content-type': 'text/plain' }).end('Not found');
    }
  });
  await new Promise((resolve, reject) => server.once('error', reject).listen(port, '127.0.0.1', resolve));
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
