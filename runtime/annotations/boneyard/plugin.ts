import type { PluginInstance, Site } from '../../container/index.js';
import { AnnotatedObject, runSequentially } from '../annotated.js';

export const BONE_PREFIX = '$bone!';

interface Subscription {
  from: string;
  events: string[];
  method: string;
}

function listenTo(site: Site, subscriptions: unknown): void {
  const annotated = new AnnotatedObject(site.target as object, site);
  for (const { from, events, method } of subscriptions as Subscription[]) {
    const source = from.split('.').reduce((owner, key) => Object(owner)[key], site.target);
    for (const event of events) annotated.listen(source, event, method, `its property "${from}"`);
  }
}

/** Deep-copies `data`, resolving each `'$bone!id'` string. */
function resolveData(site: Site, data: unknown, depth = 0): unknown {
  if (typeof data === 'string' && data.startsWith(BONE_PREFIX))
    return site.resolve({ $ref: data.slice(BONE_PREFIX.length), $origin: '@json' });
  if (!Array.isArray(data) && (!data || Object.getPrototypeOf(data) !== Object.prototype)) return data;
  if (depth > 100)
    throw site.error('TOO_DEEP', 'is nested more than 100 levels deep.', 'Check whether it contains itself.');
  const entries: [string, unknown][] = [];
  const copied = runSequentially(site, Object.entries(data as object), ([key, value]) =>
    site.after(resolveData(site, value, depth + 1), (resolved) => entries.push([key, resolved])),
  );
  return site.after(copied, () =>
    Array.isArray(data) ? entries.map(([, value]) => value) : Object.fromEntries(entries),
  );
}

/** Provides the `listenTo` facet and the `jsonWithRefs` factory, which generated specs use. */
export default function boneyard(): PluginInstance {
  return { facets: { listenTo: { connect: { run: listenTo } } }, factories: { jsonWithRefs: { run: resolveData } } };
}
