// Rejects an import that crosses the layers of docs/architecture.md. Biome finds import cycles.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';
import { exitUnless, root } from './lib/project.js';

const inRuntime = (...prefixes) => prefixes.map((prefix) => `runtime/${prefix}`);

const HELPERS = inRuntime('utils/', 'interop/');
const AGENT_DEPENDENCIES = [...HELPERS, ...inRuntime('aop/', 'redaction/', 'protocol/', 'analysis/'), 'valibot'];

/** The import prefixes that each layer may use, besides its own. A file belongs to its longest matching prefix. */
const ALLOWED_IMPORTS = {
  'runtime/entries/': ['runtime/', 'panel/index'],
  'runtime/utils/': ['@exodus/bytes/', 'js-tokens'],
  'runtime/interop/': HELPERS,
  'runtime/protocol/': ['runtime/utils/', 'valibot'],
  'runtime/analysis/': inRuntime('utils/', 'protocol/'),
  'runtime/redaction/': HELPERS,
  'runtime/aop/': [...HELPERS, 'meld'],
  'runtime/container/': [...HELPERS, 'runtime/aop/'],
  'runtime/wire/': [...HELPERS, ...inRuntime('container/', 'aop/', 'redaction/')],
  'runtime/wire/built-ins': inRuntime('wire/', 'container/', 'annotations/', 'utils/'),
  'runtime/wire/script-tag': ['runtime/', 'panel/index'],
  'runtime/wire/loader/': HELPERS,
  'runtime/arenite/': [...HELPERS, ...inRuntime('container/', 'wire/', 'agent/index'), 'js-tokens', 'json5'],
  'runtime/annotations/': [...HELPERS, ...inRuntime('container/', 'aop/', 'wire/loader/'), 'js-tokens', 'json5'],
  'runtime/annotations/boneyard/': [
    ...HELPERS,
    ...inRuntime('annotations/', 'container/', 'wire/loader/', 'node/write-file'),
    '@babel/',
    'node:',
    'valibot',
  ],
  'runtime/agent/': AGENT_DEPENDENCIES,
  'runtime/agent/index': [...AGENT_DEPENDENCIES, ...inRuntime('agent/', 'adapters/wirescope/')],
  'runtime/agent/model/': [...AGENT_DEPENDENCIES, 'runtime/agent/clock'],
  'runtime/agent/values/': [...AGENT_DEPENDENCIES, ...inRuntime('agent/clock', 'agent/model/')],
  'runtime/agent/transports': [...HELPERS, 'runtime/protocol/'],
  'runtime/agent/instrumentation/': [
    ...AGENT_DEPENDENCIES,
    ...inRuntime('agent/clock', 'agent/profiler/'),
    'node:http',
  ],
  'runtime/adapters/': [...AGENT_DEPENDENCIES, 'runtime/agent/'],
  'runtime/adapters/wirescope/': [...HELPERS, ...inRuntime('agent/model/', 'container/')],
  'runtime/adapters/angular/injected/': [...HELPERS, ...inRuntime('adapters/angular/', 'agent/', 'protocol/')],
  'runtime/node/': [...AGENT_DEPENDENCIES, ...inRuntime('agent/', 'wire/loader/', 'adapters/nest/'), 'node:', 'built:'],
  'runtime/cli/': [
    ...inRuntime('utils/', 'analysis/', 'protocol/', 'node/', 'annotations/boneyard/', 'container/suggestions'),
    'node:',
    'cross-spawn',
    'open',
    'valibot',
  ],
  'panel/': [...HELPERS, ...inRuntime('analysis/', 'protocol/'), 'preact', '@preact/', '@dagrejs/', 'valibot'],
  'extension/': ['runtime/protocol/', 'panel/render-panel', 'webextension-polyfill', 'valibot'],
};

// An adapter for another container reaches the agent only through the SDK.
for (const name of ['angular', 'awilix', 'inversify', 'nest', 'tsyringe'])
  ALLOWED_IMPORTS[`runtime/adapters/${name}/`] = [...HELPERS, ...inRuntime('adapters/index', 'adapters/sdk/')];

const layers = Object.keys(ALLOWED_IMPORTS).sort((a, b) => b.length - a.length);
const IMPORT_PATTERN = /(?:^(?:import|export|\})[^'\n]* from |^import |(?<!typeof )\bimport\()'([^']+)'/gm;

function findViolations(file) {
  const layer = layers.find((prefix) => file.startsWith(prefix));
  if (!layer) return `${file} is in no layer. Move it, or add its directory to ALLOWED_IMPORTS.`;
  const allowed = [layer, ...ALLOWED_IMPORTS[layer]];
  return [...readFileSync(join(root, file), 'utf8').matchAll(IMPORT_PATTERN)]
    .map(([, id]) => (id.startsWith('.') ? posix.join(posix.dirname(file), id) : id))
    .filter((target) => !allowed.some((prefix) => target.startsWith(prefix)))
    .map((target) => `${file} imports ${target}, but ${layer} may import only: ${allowed.join(', ')}`);
}

const violations = ['runtime', 'panel', 'extension']
  .flatMap((directory) => readdirSync(join(root, directory), { recursive: true }).map((path) => join(directory, path)))
  .map((path) => path.replaceAll(sep, '/'))
  .filter((file) => /\.tsx?$/.test(file) && !/\.test\.|\/fixtures\//.test(file))
  .flatMap(findViolations);
exitUnless(!violations.length, violations.join('\n'));
