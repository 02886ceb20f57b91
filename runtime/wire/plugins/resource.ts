// The `resource!` resolver, and the REST store and JSON requests behind it.

import { resolveAll, whenResolved } from '../../container/async.js';
import type { PluginInstance, RefRequest, Site } from '../../container/plugins/plugin.js';
import { describeValue } from '../../utils/describe-value.js';

interface RestRequest {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  url: string;
  item?: object;
  headers?: Record<string, string>;
  /** Whether `body` is a stored item, which proves that a redirected POST succeeded. */
  isItem?(body: unknown): boolean;
}

const MAX_REDIRECTS = 20;
const NOT_JSON = Symbol();

/** Resolves to the parsed response body. Every error has `status` and `url`. */
async function sendJsonRequest<T>({ method, url, item, headers, isItem }: RestRequest): Promise<T> {
  const createRequestError = (reason: string, status: number, cause?: unknown) =>
    Object.assign(new Error(`${method} ${url} failed: ${reason}.`, { cause }), { status, url });
  const { response, redirect } = await fetchWithRedirects(url, {
    method,
    headers: { accept: 'application/json', ...(item && { 'content-type': 'application/json' }), ...headers },
    body: item && JSON.stringify(item),
  }).catch((cause) => {
    throw createRequestError('the server could not be reached', 0, cause);
  });
  const { ok, status, statusText } = response;
  const text = await response.text().catch((cause) => {
    if (ok) throw createRequestError('the response was truncated', status, cause);
    return '';
  });
  if (status === 301 && method === 'POST')
    throw createRequestError(
      `it has moved to ${response.headers.get('location')}, and nothing was stored. Use that URL`,
      status,
    );
  if (!ok) throw createRequestError(`${status} ${statusText}`.trim(), status);

  const [body, cause] = parseBody(text);
  if (method === 'POST' && redirect === 'unsafe' && status !== 201 && !isItem?.(body))
    throw createRequestError(
      `it was redirected to ${response.url}, and may not have been stored. Use the final URL`,
      status,
    );
  if (body !== NOT_JSON) return body as T;
  // A write may be confirmed in plain text, but an HTML page or a redirect target is a login form or a fallback page.
  const isConfirmation = status !== 200 || !(redirect || /^\s*<(!doctype|html)/i.test(text));
  if (method !== 'GET' && isConfirmation) return undefined as T;
  throw createRequestError('the response is not JSON', status, cause);
}

function parseBody(text: string): [body: unknown, error?: unknown] {
  try {
    return [text.trim() ? JSON.parse(text) : undefined];
  } catch (error) {
    return [NOT_JSON, error];
  }
}

/** A redirect is unsafe if it may have turned a POST into a GET before anything was stored. */
async function fetchWithRedirects(
  url: string,
  init: RequestInit,
): Promise<{ response: Response; redirect?: 'unsafe' | 'safe' }> {
  // Pages and workers, which have an `origin`, cannot read the status of a redirect.
  if (init.method !== 'POST' || 'origin' in globalThis) {
    const response = await fetch(url, init);
    return { response, redirect: response.redirected ? 'unsafe' : undefined };
  }
  for (let next = url, count = 0; ; count++) {
    const response = await fetch(next, { ...init, redirect: 'manual' });
    const { status } = response;
    const location = [302, 303, 307, 308].includes(status) && response.headers.get('location');
    if (!location || count === MAX_REDIRECTS) return { response, redirect: count ? 'safe' : undefined };
    await response.body?.cancel();
    next = new URL(location, next).href;
    if (status < 307) {
      const fetched = await fetch(next, { headers: { accept: 'application/json' } });
      return { response: fetched, redirect: status === 303 ? 'safe' : 'unsafe' };
    }
  }
}

type Id = string | number;
type Query = string | Record<string, unknown> | Iterable<readonly [string, unknown] | string[]>;

interface WriteOptions {
  id?: Id;
  /** True to replace only, false to create only. */
  overwrite?: boolean;
}

/** JSON items at `url/id`. A request that fails rejects with an error that has `status` and `url`. */
class RestStore<Item extends object = Record<string, unknown>> {
  readonly target: string;
  readonly idProperty: string;

  constructor(target: string, idProperty = 'id') {
    this.target = target;
    this.idProperty = idProperty;
  }

  getIdentity(item: Item): Id | undefined {
    return (item as Record<string, Id | undefined>)[this.idProperty];
  }

  async get(id: Id): Promise<Item> {
    return sendJsonRequest({ method: 'GET', url: this.#getItemUrl(id) });
  }

  async query(query: Query = ''): Promise<Item[]> {
    const search = formatQuery(query);
    return sendJsonRequest({
      method: 'GET',
      url: this.target + (search && (this.target.includes('?') ? '&' : '?') + search),
    });
  }

  add(item: Item, options?: WriteOptions): Promise<Item> {
    return this.put(item, { ...options, overwrite: false });
  }

  /**
   * PUT where the item has an id, and POST where the server is to choose one. Resolves to the response's JSON, or to
   * `undefined` if that is empty or plain text. A 301 or 302 turns a POST into a GET, so it rejects after a 301, and
   * after a 302 unless the result is a 201 or an item with an id. Browsers hide the status, so there every redirect
   * counts as a 302.
   */
  async put(item: Item, { id = this.getIdentity(item), overwrite }: WriteOptions = {}): Promise<Item> {
    const isItem = (body: unknown) => (this.getIdentity(Object(body)) ?? null) !== null;
    if (id === undefined || id === null) return sendJsonRequest({ method: 'POST', url: this.target, item, isItem });
    const headers = overwrite === undefined ? {} : { [overwrite ? 'if-match' : 'if-none-match']: '*' };
    return sendJsonRequest({ method: 'PUT', url: this.#getItemUrl(id), item, headers });
  }

  async remove(id: Id): Promise<unknown> {
    return sendJsonRequest({ method: 'DELETE', url: this.#getItemUrl(id) });
  }

  #getItemUrl(id: Id): string {
    // Each of these would address the collection or its parent.
    if (['', '.', '..'].includes(String(id ?? '')))
      throw new TypeError(`\`id\` must identify an item in ${this.target}; received ${describeValue(id)}.`);
    return this.target.replace(/\/?(\?|$)/, (_, rest) => `/${encodeURIComponent(id)}${rest}`);
  }
}

function formatQuery(query: Query): string {
  if (typeof query === 'string') return query.replace(/^\?/, '');
  const entries = Symbol.iterator in Object(query) ? [...(query as Iterable<unknown>)] : Object.entries(query);
  const pairs = entries.flatMap((entry) => {
    if (!Array.isArray(entry) || entry.length !== 2)
      throw new TypeError(
        `\`query\` must be a string, an object or [name, value] pairs; received the entry ${describeValue(entry)}.`,
      );
    return [entry[1] ?? []].flat().map((one) => [entry[0], String(one)]);
  });
  return String(new URLSearchParams(pairs));
}

/** The `resource!url` resolver: a REST store, or with `get` or `query`, the response to that request. */
function resource(): PluginInstance {
  return { resolvers: { resource: { run: resolveResource } } };
}

function resolveResource(site: Site, { id: url, ref }: RefRequest): unknown {
  if (!url) throw site.error('INVALID_SPEC', 'refers to "resource!" with no URL.', "Write 'resource!/api/items'.");
  const options = resolveAll(['idProperty', 'get', 'query'].map((key) => site.wire(ref[key], key)));
  return whenResolved(options, ([idProperty, id, query]): unknown => {
    const store = new RestStore(url, idProperty as string | undefined);
    if (id !== undefined) return store.get(id as string);
    return query === undefined ? store : store.query(query as Query);
  });
}

export type { RestStore };
export default resource;
