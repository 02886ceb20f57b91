import { formatMetadata, listRoutes, type Route } from '../analysis/routes.js';
import { createRowView } from '../analysis/view.js';
import { hasFailedStart } from '../protocol/recording.js';
import { escapeControlCharacters } from '../utils/text.js';
import { UsageError } from '../utils/usage-error.js';
import { INPUT_HELP, INPUT_OPTIONS, type Invocation, loadInput } from './input.js';
import { printOutput } from './output.js';

const DETAIL_KEYS = [
  'version',
  'host',
  'endpoint',
  'middleware',
  'guards',
  'metadata',
  'interceptors',
  'pipes',
  'filters',
  'note',
] as const;

/** A line for each route, and one under it for each detail. Nothing is aligned, so one new route changes no other line. */
function formatRoutesText(routes: Route[]): string {
  return routes
    .map((route) => ({ ...route, metadata: formatMetadata(route.metadata) }))
    .flatMap((route) => [
      `${route.kind === 'http' ? '' : `${route.kind} `}${route.method} ${route.path}  ${route.handler}`,
      ...DETAIL_KEYS.filter((key) => route[key]?.length).map((key) => `  ${key}: ${[route[key]].flat().join(', ')}`),
    ])
    .map(escapeControlCharacters)
    .join('\n');
}

export const ROUTES_HELP = `Usage: wirescope routes [--format text|json] <recording>
       wirescope routes [--format text|json] -- <command>

Lists a Nest app's routes, each with its handler and what runs around it. It exits with 1 if the start failed.
A listed guard runs, but may allow every request, for example because of the route's metadata, which is listed too.
The json format gives { routes }, with the same entries as inspect().routes().

${INPUT_HELP}`;

export const ROUTES_OPTIONS = { ...INPUT_OPTIONS, format: { type: 'string', default: 'text' } } as const;

const NO_ROUTES_MESSAGE =
  'Wirescope saw no routes. It lists those of Nest apps only, and older recordings may hold none.';

export async function runRoutes({ values, positionals, command }: Invocation<typeof ROUTES_OPTIONS>): Promise<number> {
  if (!['text', 'json'].includes(values.format))
    throw new UsageError(`There is no format "${values.format}", only: text, json.`);

  const recording = await loadInput(positionals, command, values);
  const routes = listRoutes(createRowView(recording.rows));
  if (values.format === 'json') printOutput(JSON.stringify({ routes }, null, 2));
  else if (routes.length) printOutput(formatRoutesText(routes));
  if (!routes.length && !hasFailedStart(recording)) console.error(NO_ROUTES_MESSAGE);
  return Number(hasFailedStart(recording));
}
