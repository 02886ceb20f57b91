import { getNodeModule } from '../../utils/node.js';

const WINDOWS_PATH = /^([a-z]:[\\/]|\\\\)/i;

export const isPath = (id: string) => /^\.{0,2}[\\/]|^\.\.?$/.test(id) || WINDOWS_PATH.test(id);

export function statUrl(url: string) {
  try {
    return getNodeModule('node:fs')?.statSync(urlToPath(url));
  } catch {
    return undefined;
  }
}

export const urlToPath = (url: string) => getNodeModule('node:url')?.fileURLToPath(url) as string;

export const pathToUrl = (path: string) =>
  getNodeModule('node:url')?.pathToFileURL(path, WINDOWS_PATH.test(path) ? { windows: true } : undefined)
    .href as string;

/** Resolves `id` against `base`. `#` and `%` are literal if that names an existing file, and otherwise URL syntax. */
export function resolveIdUrl(id: string, base: string | undefined): string {
  if (!getNodeModule('node:url')) return new URL(id, base).href;
  if (WINDOWS_PATH.test(id)) return pathToUrl(id);
  if (!base?.startsWith('file:') || URL.canParse(id)) return new URL(id, base).href;
  const literal = new URL(id.replace(/[#%?]/g, encodeURIComponent), base).href;
  return statUrl(literal) ? literal : new URL(id.replace(/#|%(?![\da-f]{2})/gi, encodeURIComponent), base).href;
}

/** Converts `baseUrl` to a URL. It may name a file or a directory, with or without a trailing slash. */
export function resolveBaseUrl(baseUrl: string | URL | undefined, defaultBase: string | undefined): string {
  const url = resolveIdUrl(`${baseUrl ?? ''}`, defaultBase);
  return !url.endsWith('/') && statUrl(url)?.isDirectory() ? `${url}/` : url;
}
