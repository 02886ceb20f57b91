import { TABLE_NAMES } from '../../runtime/protocol/rows.js';

const EMPTY_ROWS = Object.fromEntries(TABLE_NAMES.map((table) => [table, []]));

/** A recording as JSON, from `modules` of the form `{ Module: { Component: ['Other'] } }`. Ids count up from `firstId`. */
export function createRecording(modules, { firstId = 1, imports = {}, more = () => ({}) } = {}) {
  const names = Object.entries(modules).flatMap(([module, members]) => [module, ...Object.keys(members)]);
  const ids = new Map(names.map((name, index) => [name, firstId + index]));
  const getId = (name) => ids.get(name);
  const contexts = Object.keys(modules).map((name) => ({
    ...{ id: getId(name), name, parent: null, state: 'ready', start: 0, end: 1 },
    imports: (imports[name] ?? []).map(getId),
  }));
  const components = Object.entries(modules).flatMap(([module, members]) =>
    Object.entries(members).map(([name, dependencies]) => ({
      ...{ id: getId(name), name, context: getId(module), owner: null, aliasOf: null, shadows: null },
      ...{ type: 'Object', origin: 'provider', lifetime: 'eager', made: 1, isElement: false, state: 'ready' },
      ...{ availableAt: 1, steps: [], waits: [], droppedRefs: 0 },
      refs: dependencies.map((ref) => ({ ref, to: getId(ref), role: 'injection', origin: null })),
    })),
  );
  const app = { name: 'shop', url: '', capabilities: [], clockResolution: 0.1 };
  const dropped = { calls: 0, frames: 0, rows: 0 };
  const rows = { ...EMPTY_ROWS, contexts, components, ...more(getId) };
  return JSON.stringify({ format: 'wirescope-recording', version: 1, app, now: 2, dropped, rows });
}

export const HOSTILE_NAMES = [
  'a"]; evil["b',
  'back\\slash \\N \\',
  '<img src=x onerror=alert(1)> &amp; &lt;',
  '`**bold**` __under__ _it_',
  'end',
  'x direction TB',
  '%%{init: {"theme": "dark"}}%%',
  '#35; $$x$$ fa:fa-user',
  '1. item',
  'a --> b | c -> d }',
  '注文 😀',
];
