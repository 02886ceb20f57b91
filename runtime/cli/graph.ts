import {
  createComponentDiagram,
  createModuleDiagram,
  type Diagram,
  focusDiagram,
} from '../analysis/diagram/diagram.js';
import { toDot } from '../analysis/diagram/dot.js';
import { MERMAID_LIMITS, toMermaid } from '../analysis/diagram/mermaid.js';
import { createRowView, type RowView } from '../analysis/view.js';
import { suggestName } from '../container/suggestions.js';
import { hasFailedStart } from '../protocol/recording.js';
import { escapeControlCharacters } from '../utils/text.js';
import { UsageError } from '../utils/usage-error.js';
import type { Invocation } from './input.js';
import { INPUT_HELP, INPUT_OPTIONS, loadInput } from './input.js';
import { formatJson, getFormatter, printOutput } from './output.js';

export const GRAPH_HELP = `Usage: wirescope graph [options] <recording>
       wirescope graph [options] -- <command>

Prints an app's dependency graph. An arrow points at what is depended on, and is dashed for advice and events.
Names that Nest generates are replaced, so that every run prints the same. It exits with 1 if the start failed.

  --format <name>   mermaid (the default), dot or json
  --focus <name>    keeps a component, a module or Module/Component, with all its dependencies and dependants
  --modules         draws only modules; an arrow means that one imports the other, or uses one of its components

json gives { nodes, edges }. A node has an id and a name, and a component also has a module and a lifetime.
An edge has from, to and kind.

${INPUT_HELP}`;

export const GRAPH_OPTIONS = {
  ...INPUT_OPTIONS,
  format: { type: 'string', default: 'mermaid' },
  focus: { type: 'string' },
  modules: { type: 'boolean' },
} as const;

const FORMATS: Record<string, (diagram: Diagram) => string> = { mermaid: toMermaid, dot: toDot, json: formatJson };

/** Resolves to the exit code. */
export async function runGraph({ values, positionals, command }: Invocation<typeof GRAPH_OPTIONS>): Promise<number> {
  const formatDiagram = getFormatter(FORMATS, values.format);
  const recording = await loadInput(positionals, command, values);
  const view = createRowView(recording.rows);
  const fullDiagram = values.modules ? createModuleDiagram(view) : createComponentDiagram(view);
  const diagram =
    values.focus === undefined
      ? fullDiagram
      : focusDiagram(fullDiagram, findFocusNodes(view, fullDiagram, values.focus));
  const text = formatDiagram(diagram);
  printOutput(text);

  const { edges, characters } = MERMAID_LIMITS;
  if (formatDiagram === toMermaid && (diagram.edges.length > edges || text.length > characters))
    console.error(
      `By default Mermaid draws at most ${edges} edges and ${characters} characters, and this graph has ${diagram.edges.length} and ${text.length}. Use --modules, --focus or --format dot.`,
    );
  const droppedRefCount = view.all('components').reduce((sum, { droppedRefs }) => sum + droppedRefs, 0);
  if (droppedRefCount)
    console.error(`The recording leaves out ${droppedRefCount} of the app's dependencies, so the graph does too.`);
  return Number(hasFailedStart(recording));
}

/**
 * In a component diagram, a module's name selects all its components. In a module diagram, a component's name selects
 * its module.
 */
function findFocusNodes(view: RowView, { nodes }: Diagram, focus: string) {
  const components = createComponentDiagram(view).nodes;
  const isNamed = ({ name, module }: Diagram['nodes'][number]) =>
    name === focus || module === focus || (module !== undefined && `${module}/${name}` === focus);
  const owningModules = new Set(components.filter(isNamed).map(({ module }) => module));
  const focusNodes = nodes.filter(
    (node) => isNamed(node) || (node.module === undefined && owningModules.has(node.name)),
  );
  if (focusNodes.length) return focusNodes;
  if (view.all('contexts').some(({ name }) => name === focus))
    throw new UsageError(
      escapeControlCharacters(`"${focus}" has no components of its own. Add --modules to see what it imports.`),
    );
  const names = new Set([...nodes, ...components].flatMap(({ name, module }) => [name, module ?? name]));
  throw new UsageError(
    escapeControlCharacters(`No component or module is named "${focus}". ${suggestName(focus, names)}`.trim()),
  );
}
