import { getDefaultBaseUrl, importModule } from './native.js';
import { resolveBaseUrl, resolveIdUrl } from './paths.js';
import { loadTag, waitForDocumentParsed } from './tags.js';
import { parseJson, readText } from './text.js';

type Bundle = Record<string, unknown>;

/** AMD ids omit the extension. A `url` with a query or fragment is left unchanged. */
const addExtension = (url: string, extension: string) => (/\.\w+$|[?#]/.test(url) ? url : url + extension);
const stylesheets = new Map<string, Promise<void>>();

const LOADERS: Record<string, (url: string) => Promise<unknown>> = {
  text: (url) => readText(url),
  json: async (url) => parseJson(await readText(url)),
  css: (url) => loadStylesheet(addExtension(url, '.css')),
  i18n: (url) => loadStrings(addExtension(url, '.js')),
  domReady: waitForDocumentParsed,
};

/** Implements the common AMD loader plugins, for an `id` such as `text!./view.html`. */
export async function loadResource(id: string, baseUrl?: string | URL): Promise<unknown> {
  const name = id.slice(0, id.indexOf('!'));
  if (!Object.hasOwn(LOADERS, name))
    throw new Error(`"${name}!" needs an AMD loader; text!, json!, css! and i18n! do not`);
  return LOADERS[name]?.(resolveIdUrl(id.slice(name.length + 1), resolveBaseUrl(baseUrl, getDefaultBaseUrl())));
}

function loadStylesheet(url: string): Promise<void> {
  const loading = stylesheets.get(url) ?? loadTag('stylesheet', url);
  stylesheets.set(url, loading);
  loading.catch(() => stylesheets.delete(url));
  return loading;
}

async function loadBundle(url: string): Promise<Bundle> {
  const module = (await (url.endsWith('.json') ? LOADERS.json?.(url) : importModule(url))) as Bundle;
  return (url.endsWith('.json') ? module : (module.default ?? module)) as Bundle;
}

/** A bundle with `root` strings lists its locales, each inline or, if `true`, in a subdirectory of that name. */
async function loadStrings(url: string): Promise<Bundle> {
  const bundle = await loadBundle(url);
  if (typeof bundle.root !== 'object' && bundle.root !== true) return bundle;
  const language = globalThis.document?.documentElement.lang || Intl.DateTimeFormat().resolvedOptions().locale;
  const parts = language.toLowerCase().split('-');
  const locales = ['root', ...parts.map((_, index) => parts.slice(0, index + 1).join('-'))];
  const layers = locales.map((locale) =>
    bundle[locale] === true ? loadBundle(url.replace(/[^/]*$/, `${locale}/$&`)) : bundle[locale],
  );
  return (await Promise.all(layers)).reduce<Bundle>((merged, layer) => mergeBundles(merged, Object(layer)), {});
}

function mergeBundles(base: Bundle, layer: Bundle): Bundle {
  const isGroup = (value: unknown): value is Bundle => typeof value === 'object' && !!value && !Array.isArray(value);
  const entries = Object.entries(layer).map(([key, value]) => {
    const baseValue = base[key];
    return [key, isGroup(value) && isGroup(baseValue) ? mergeBundles(baseValue, value) : value];
  });
  return { ...base, ...Object.fromEntries(entries) };
}
