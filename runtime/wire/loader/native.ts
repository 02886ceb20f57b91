import { getNodeModule, nodeProcess } from '../../utils/node.js';
import type { ImportOrigin } from './node-resolution.js';

/** Returns the page's URL, or in Node the working directory, even if jsdom provides a `document`. */
export function getDefaultBaseUrl(): string | undefined {
  const page = globalThis.document?.baseURI ?? globalThis.location?.href;
  const isRealPage = page && (nodeProcess?.versions?.electron || nodeProcess?.versions?.nw);
  return (isRealPage ? undefined : getNodeModule('node:url')?.pathToFileURL(`${nodeProcess?.cwd()}/`).href) ?? page;
}

/** Resolves `id` against `baseUrl`, which is itself relative to the page or the working directory. */
export function resolveUrl(id: string, baseUrl: string | URL = ''): string {
  return new URL(id, new URL(baseUrl, getDefaultBaseUrl())).href;
}

// Separate from the `import()` call, inside which Vite 8 would parse the pattern's final slashes as a comment.
function toSpecifier(id: string, baseUrl?: string | URL): string {
  return /^\.{0,2}\//.test(id) ? resolveUrl(id, baseUrl) : id;
}

const importNatively = (specifier: string) => import(/* @vite-ignore */ /* webpackIgnore: true */ specifier);

export async function importModule(id: string, origin: ImportOrigin = {}): Promise<unknown> {
  if (!getNodeModule('node:module')) return importNatively(toSpecifier(id, origin.baseUrl));
  return (await import('./node-resolution.js')).importInNode(id, origin, getDefaultBaseUrl(), importNatively);
}
