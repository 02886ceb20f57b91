// Findings for containers with hierarchical injectors, such as Angular.
import type { Row } from '../../protocol/rows.js';
import { formatContextList } from '../names.js';
import { formatCode } from '../text.js';
import type { RowView } from '../view.js';
import type { Diagnosis } from './diagnosis.js';
import type { WiringFinding } from './finding.js';

type Problem = Row<'problems'>;

export function diagnoseNoProvider(view: RowView, problem: Problem): Diagnosis | undefined {
  const { name, kind, searched, tokenId } = problem.unresolved ?? {};
  if (!searched || name === undefined) return;
  const consumer = view.get('components', problem.component);
  const token = formatCode(name);
  const request = `${consumer ? formatCode(consumer.label ?? consumer.name) : 'The app'} asks for ${token}`;
  const search = `${request}, which has no provider in the environment injectors that were searched: ${searched.map(formatCode).join(' → ') || 'none'}.`;
  const components = view.all('components');
  const providers = components.filter(({ traits }) => tokenId !== undefined && traits?.tokenId === tokenId);
  if (providers.length)
    return {
      rule: 'no-provider',
      message: `${search} It is provided in ${formatContextList(view, providers)}, which that search does not reach.`,
      fix: `Move the provider of ${token} up to an injector that was searched, or provide what asks for it beside it. Check for \`self\` and \`skipSelf\` too.`,
      supplier: providers[0]?.id ?? null,
    };
  const nameCollisions = components.filter((row) => row.name === name && row.traits?.tokenId !== undefined);
  if (nameCollisions.length)
    return {
      rule: 'duplicate-token',
      message: `${search} A different token of that name is provided in ${formatContextList(view, nameCollisions)}.`,
      fix: 'If they are meant to be one, define the token once and import it from one path. Otherwise provide this one too.',
      supplier: nameCollisions[0]?.id ?? null,
    };
  return {
    rule: 'no-provider',
    message: `${search} It has not been seen in any other injector.`,
    fix:
      kind === 'class'
        ? `Add ${token} to the \`providers\` of the app, a route or a component, or give it \`@Injectable({ providedIn: 'root' })\`. For a library's class, add that library's \`provide…()\` function.`
        : `Add a provider for ${token} to the \`providers\` of the app, a route or a component.`,
  };
}

export function diagnoseFalseCycle(view: RowView, { firstFailure, component, chain }: Problem): Diagnosis | undefined {
  if (!firstFailure) return;
  const requested = formatCode(view.get('components', component)?.name ?? chain.at(-1) ?? '?');
  const failed = formatCode(firstFailure.name);
  return {
    rule: 'false-cycle',
    message: `Angular reports a circular dependency (NG0200) for ${requested}, but there is none. It says that of any service whose first creation failed, and ${failed} had thrown: ${firstFailure.message}`,
    fix: `Fix the first failure, in ${failed}, and reload.`,
  };
}

/** Finds root services that a child injector also provides. The finding is a note until there are two instances. */
export function findProvidedAgain(view: RowView): WiringFinding[] {
  const services = view.all('components').filter(({ traits }) => traits?.rootService);
  return [...Map.groupBy(services, ({ traits }) => traits?.tokenId).values()].flatMap((rows): WiringFinding | [] => {
    const lower = rows.filter(({ traits }) => traits?.rootService === 'again');
    const root = rows.find(({ traits }) => traits?.rootService === 'own');
    if (!lower.length) return [];
    // Injectors with the same name, such as those of list items, count once.
    const representatives = [...Map.groupBy(lower, (row) => formatContextList(view, [row])).values()].flatMap(
      ([first]) => first ?? [],
    );
    const isNote = rows.reduce((sum, { made }) => sum + made, 0) < 2;
    const effect = isNote
      ? 'No second instance has been created yet, but what is injected there would not be shared with the rest of the app.'
      : 'So there are several instances, each with its own state.';
    const where = [...Map.groupBy(representatives, ({ traits }) => traits?.providedBy)].map(([module, rows]) => {
      const injectors = formatContextList(view, rows);
      // A lazy module's injector has the module's own name.
      return module && injectors !== formatCode(module)
        ? `${formatCode(module)}, which is imported into ${injectors}`
        : injectors;
    });
    return {
      rule: 'provided-again',
      title: 'is a root service that is provided again',
      reason: `It is also in the \`providers\` of ${where.join(', and of ')}. ${effect}`,
      components: representatives.concat(root ?? []).map(({ id }) => id),
      severity: isNote ? 'note' : undefined,
    };
  });
}
