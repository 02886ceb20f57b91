import { getContentType, serve } from '../../scripts/lib/server.js';

const STRICT_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; frame-src http:; img-src 'self' data:";

/** Serves the built package, the examples and the fixtures, plus the files that a test adds. */
export async function startSite() {
  const files = new Map();
  const requests = [];
  const server = await serve(['dist', 'examples', 'e2e/fixtures', 'node_modules'], {
    async intercept({ pathname }, response, request) {
      requests.push(pathname);
      if (pathname.includes('/repo/')) response.setHeader('access-control-allow-origin', '*');
      // The strict CSP applies to every page except the examples, the legacy fixtures and those under /lax/.
      if (!/^\/(examples|e2e\/fixtures\/legacy|lax)\//.test(pathname))
        response.setHeader('content-security-policy', STRICT_POLICY);
      if (!files.has(pathname)) return false;
      const file = files.get(pathname);
      response.setHeader('content-type', getContentType(pathname));
      response.end(typeof file === 'function' ? await file(response, request) : file);
      return true;
    },
  });
  return {
    ...server,
    /** The same server, as another origin. */
    otherOrigin: server.origin.replace('127.0.0.1', 'localhost'),
    requests,
    /** Maps each path to its content, or to a function that returns the content. */
    add(added) {
      for (const [path, content] of Object.entries(added)) files.set(path, content);
    },
    /** Adds a page that runs `main` with the script build and the agent on, and returns its URL. */
    app(name, main, body = '') {
      files.set(`/${name}.js`, `(${main})(Wirescope)`);
      const scripts = `<script src="/dist/wirescope.js" data-inspect></script><script src="/${name}.js"></script>`;
      files.set(`/${name}.html`, `<!doctype html><title>${name}</title><body>${body}${scripts}`);
      return `${server.origin}/${name}.html`;
    },
  };
}
