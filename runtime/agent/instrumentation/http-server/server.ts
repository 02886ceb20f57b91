import { getNodeModule } from '../../../utils/node.js';
import { type Interceptor, interceptMethod, type Proceed } from '../../../utils/patch.js';
import { excludeFromTiming, runUnobserved } from '../../clock.js';
import type { Operations } from '../../profiler/operations/operations.js';
import { ExpressRoute, getUrlPath, replaceIdSegments } from './express.js';
import { FrameworkHooks, getFrameworkPattern, getParsedBody } from './frameworks.js';
import { GraphqlResponse, getGraphqlName } from './graphql.js';
import { ignoreErrors, readPath } from './hooks.js';

type Http = typeof import('node:http');
type IncomingMessage = InstanceType<Http['IncomingMessage']>;
type ServerResponse = InstanceType<Http['ServerResponse']>;

const REQUEST_START = 'http.server.request.start';
const STREAM_TYPE = /^content-type: *(text\/event-stream|multipart\/x-mixed-replace)/im;
/** Clients control paths and GraphQL names, so the cardinality of each is limited. */
const MAX_DISTINCT_NAMES = 500;

/** The panel's servers, whose requests are not recorded. */
export const ownServers = new WeakSet<object>();

const runSafely = (callback: () => void) => ignoreErrors(() => runUnobserved(callback));

function limitCardinality(seen: Set<string>, name: string, overflowName: string): string {
  if (seen.size < MAX_DISTINCT_NAMES) seen.add(name);
  return seen.has(name) ? name : overflowName;
}

/**
 * Creates an operation for each incoming HTTP request. Returns a function that enables or disables this. The start
 * comes from Node's diagnostics channel, the end from interceptors on the response, and the route from the fields that
 * the framework assigns. The request stream is never read.
 */
export function createRequestInstrumentation(operations: Operations): (isEnabled: boolean) => void {
  const frameworks = new FrameworkHooks();
  const [paths, documents] = [new Set<string>(), new Set<string>()];
  const formatPathName = (method: string, url: string) => `${method} ${replaceIdSegments(getUrlPath(url))}`;

  function beginRequest(request: IncomingMessage, response: ServerResponse): void {
    // Routers rewrite both.
    const { method = '', url = '' } = request;
    const express = new ExpressRoute(request);
    if (frameworks.hasExpress) express.trackBaseUrl();
    const getPathName = () => formatPathName(method, url);
    const operation = operations.enter({ kind: 'request', name: getPathName });
    let graphqlName: string | undefined;
    /** Null once the request is known not to be GraphQL. */
    let body: GraphqlResponse | null | undefined;
    let isOpen = true;
    const findGraphqlName = () => (graphqlName ??= getGraphqlName(url, getParsedBody(request)));

    function name(): string {
      const document = findGraphqlName();
      if (document) return limitCardinality(documents, document, `${document.split(' ')[0]} (other names)`);
      const pattern = getFrameworkPattern(request) ?? express.pattern;
      return pattern === undefined
        ? limitCardinality(paths, getPathName(), `${method} (other paths)`)
        : `${method} ${pattern}`;
    }

    function recordGraphqlResult(): void {
      const result = body?.classify(String(readPath(response, '_header')));
      if (result === 'failure') operation.failed = true;
      else if (result === 'unknown' && !operation.failed) operation.outcome ??= 'result unknown';
    }

    function end(outcome?: 'stream' | 'aborted'): void {
      if (!isOpen) return;
      isOpen = false;
      try {
        operation.name = name();
      } catch {
        // A function-valued name would retain the request.
        operation.name = getPathName();
      }
      express.release();
      const status = response.headersSent ? response.statusCode : undefined;
      if (status) operation.status = status;
      if ((status ?? 0) >= 500) operation.failed = true;
      if (outcome) operation.outcome = outcome;
      if (body) excludeFromTiming(recordGraphqlResult);
      body = null;
      operations.end(operation);
    }

    // A listener would count towards Node's `MaxListenersExceededWarning`.
    interceptResponse(response, 'emit', (proceed, _self, [event]) => {
      if (event === 'finish') runSafely(end);
      else if (event === 'close') runSafely(() => end('aborted'));
      return proceed();
    });
    // A stream may never end, so its operation ends when the headers are written.
    interceptResponse(response, 'writeHead', (proceed) => {
      const result = proceed();
      runSafely(() => STREAM_TYPE.test(String(readPath(response, '_header'))) && end('stream'));
      return result;
    });
    if (method !== 'POST' && !url.includes('?')) return;
    // Compression middleware wraps these later, so the chunks are those that the client receives.
    for (const key of ['write', 'end'])
      interceptResponse(response, key, (proceed, _self, [chunk, encoding]) => {
        if (body !== null)
          runSafely(() => {
            body ??= findGraphqlName() ? new GraphqlResponse() : null;
            body?.append(chunk, encoding);
          });
        return proceed();
      });
  }

  function onRequest(message: unknown): void {
    const { request, response, server } = message as {
      request: IncomingMessage;
      response: ServerResponse;
      server: object;
    };
    if (ownServers.has(server)) return;
    runSafely(() => frameworks.detect(server));
    runSafely(() => beginRequest(request, response));
  }

  /** Node publishes no message for an upgrade, and an `upgrade` listener would make the server accept all of them. */
  function onServerEvent(proceed: Proceed, server: unknown, [event, request]: unknown[]): unknown {
    if (event !== 'upgrade' || ownServers.has(server as object)) return proceed();
    const [method, url] = [readPath(request, 'method'), readPath(request, 'url')];
    if (typeof method !== 'string' || typeof url !== 'string') return proceed();
    const name = limitCardinality(paths, formatPathName(method, url), `${method} (other paths)`);
    return operations.run({ kind: 'request', name }, () => {
      if (operations.current) operations.current.outcome = 'stream';
      return proceed();
    });
  }

  let stop: (() => void) | undefined;
  return (isEnabled) => {
    stop?.();
    stop = undefined;
    const [channels, net] = isEnabled ? [getNodeModule('node:diagnostics_channel'), getNodeModule('node:net')] : [];
    if (!channels?.subscribe || !net) return;
    channels.subscribe(REQUEST_START, onRequest);
    const restoreEmit = interceptMethod(net.Server.prototype, 'emit', onServerEvent, { lateBinding: true });
    stop = () => {
      channels.unsubscribe(REQUEST_START, onRequest);
      restoreEmit?.();
      frameworks.release();
    };
  };
}

/** Express replaces the prototype of a response, so its methods are bound late. */
function interceptResponse(response: ServerResponse, key: string, interceptor: Interceptor): void {
  interceptMethod(response, key, interceptor, { lateBinding: true, skipMetadata: true });
}
