// Fetches imported modules, merges their configurations, and selects the scripts for a mode.

import type { Site } from '../container/index.js';
import { describeValue } from '../utils/describe-value.js';
import { resolveUrl } from '../wire/loader/native.js';
import { parseJson, readText } from '../wire/loader/text.js';
import type { BootConfig, Dependencies, Import, Script } from './config.js';
import { isRecord, mergeDeep } from './helpers.js';
import { runTrackedLoad } from './loader.js';

const DEFAULT_REPO = 'https://cdn.jsdelivr.net/gh/{vendor}@{version}/{module}/';
const MAX_MODULES = 500;

interface Module {
  name: string;
  /** The URL of its module.json. */
  url: string;
  isVendor: boolean;
  /** The import depth, which is 0 for a direct import of the app's configuration. */
  depth: number;
  config: BootConfig;
}

const ROOT_CONFIG_LABEL = 'the configuration';
const describeModule = (name: string) => `the import "${name}"`;

/** Fetches every module once, in parallel, and lists them depth first in the order declared. */
export async function fetchModules(site: Site, root: BootConfig): Promise<Module[]> {
  const listImports = (config: BootConfig, requester: string, vendorUrl?: string) =>
    Object.entries(config.imports ?? {}).map(([name, entry]) => ({
      name,
      isVendor: !!(entry?.vendor || vendorUrl),
      url: resolveUrl(getModuleUrl(site, name, entry, requester, root.repo), entry?.vendor ? undefined : vendorUrl),
    }));

  const fetched = new Map<string, BootConfig | undefined>();
  const fetchAll = (config: BootConfig, requester: string, vendorUrl?: string): Promise<unknown> =>
    Promise.all(
      listImports(config, requester, vendorUrl).map(async ({ name, url, isVendor }) => {
        if (fetched.has(url)) return;
        if (fetched.set(url, undefined).size > MAX_MODULES)
          throw site.error('TOO_DEEP', `has more than ${MAX_MODULES} imports.`, `Check the imports of ${url}.`);
        const module = await runTrackedLoad(site, url, `${describeModule(name)} of ${requester}`, () =>
          readModule(url, root),
        );
        fetched.set(url, module);
        await fetchAll(module, describeModule(name), isVendor ? url : undefined);
      }),
    );
  await fetchAll(root, ROOT_CONFIG_LABEL);

  const modules = new Map<string, Module>();
  const visit = (config: BootConfig, ancestors: string[], vendorUrl?: string) => {
    for (const entry of listImports(config, '', vendorUrl)) {
      const { url, name } = entry;
      if (ancestors.includes(url)) {
        const cycle = [...ancestors.slice(ancestors.indexOf(url)), url].join(' → ');
        throw site.error(
          'CYCLE',
          `has ${describeModule(name)}, which imports itself: ${cycle}.`,
          'Remove one of these imports.',
        );
      }
      if (modules.has(url)) continue;
      const module = { ...entry, depth: ancestors.length, config: fetched.get(url) as BootConfig };
      modules.set(url, module);
      visit(module.config, [...ancestors, url], entry.isVendor ? url : undefined);
    }
  };
  visit(root, []);
  return [...modules.values()];
}

function getModuleUrl(site: Site, name: string, entry: Import, requester: string, repo = DEFAULT_REPO): string {
  const { module, vendor, version } = entry ?? {};
  const missingKey =
    typeof module !== 'string' ? 'module' : vendor && !version && repo.includes('{version}') && 'version';
  if (missingKey)
    throw site.error(
      'INVALID_SPEC',
      `has ${describeModule(name)} of ${requester}, which names no ${missingKey}.`,
      'Write { module, vendor, version }.',
    );
  const parts: Record<string, string | undefined> = { vendor, version, module: module || '.' };
  const directory = vendor
    ? repo.replace(/\{(vendor|version|module)\}/g, (_, part) => parts[part] as string)
    : module || '.';
  return `${directory.replace(/\/$/, '')}/module.json`;
}

async function readModule(url: string, { withCredentials }: BootConfig): Promise<BootConfig> {
  const config = parseJson(await readText(url, withCredentials ? { credentials: 'include' } : {}));
  if (!isRecord(config)) throw new Error(`expected a JSON object; received ${describeValue(config)}`);
  return config;
}

export interface ScriptRequest extends Script {
  requester: string;
}

const getModeSections = (config: BootConfig) => config.context?.dependencies ?? {};

/** The modes that the app and its local modules have sections for. */
export function listModes(root: BootConfig, modules: Module[]): string[] {
  const configs = [root, ...modules.filter((module) => !module.isVendor).map((module) => module.config)];
  return [...new Set(['default', ...configs.flatMap((config) => Object.keys(getModeSections(config)))])];
}

/** Lists the scripts for `mode`: the app's, then each module's. */
export function listScripts(
  site: Site,
  root: BootConfig,
  modules: Module[],
  mode: string,
): Record<keyof Dependencies, ScriptRequest[]> {
  const sources = [
    { config: root, requester: ROOT_CONFIG_LABEL, base: undefined },
    ...modules.map(({ config, name, url, isVendor }) => ({
      config,
      requester: describeModule(name),
      base: isVendor ? url : undefined,
    })),
  ];
  const list = (kind: keyof Dependencies) =>
    sources.flatMap(({ config, requester, base }) => {
      const sections = getModeSections(config);
      const section = (!base && Object.hasOwn(sections, mode) ? sections[mode] : sections.default) ?? {};
      const entries = isRecord(section) && (section[kind] ?? []);
      const scripts =
        Array.isArray(entries) && entries.map((entry): Script => (typeof entry === 'string' ? { url: entry } : entry));
      if (
        !scripts ||
        scripts.some((script) => typeof script?.url !== 'string' || !URL.canParse(script.url, base ?? resolveUrl('.')))
      ) {
        throw site.error(
          'INVALID_SPEC',
          `has dependencies in ${requester} that are not a list of URLs.`,
          `Write { ${kind}: ['a.js', { url: 'b.js' }] }.`,
        );
      }
      return scripts.map((script) => ({ ...script, url: resolveUrl(script.url, base), requester }));
    });
  return { sync: list('sync'), async: list('async') };
}

/** Merges the configurations of `modules` over `root`, and appends their scripts to each of its modes. */
export function mergeConfig(
  site: Site,
  root: BootConfig,
  modules: Module[],
  mode: string,
): BootConfig & { mode: string } {
  const config = modules.reduce((base, module) => mergeDeep(base, module.config) as BootConfig, root);
  const imported = listScripts(site, {}, modules, mode);
  const own = { default: {}, ...getModeSections(root) };
  const added = { sync: imported.sync.map(({ url }) => url), async: imported.async.map(({ url }) => url) };
  const dependencies = Object.fromEntries(
    Object.entries(own).map(([name, section]) => [name, mergeDeep(section, added) as Dependencies]),
  );
  const { instances, start = [] } = config.context ?? {};
  if (!Array.isArray(start))
    throw site.error(
      'INVALID_SPEC',
      `has an invalid \`start\`: expected an array; received ${describeValue(start)}.`,
      'Write start: [{ instance, func }].',
    );
  // Copied, because annotations and extensions add to them.
  return {
    ...config,
    mode,
    context: { ...config.context, dependencies, instances: { ...instances }, start: [...start] },
  };
}
