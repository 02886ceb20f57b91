import type { Row } from '../../protocol/rows.js';
import { findNearestName, formatCode } from '../text.js';
import type { RowView } from '../view.js';
import { diagnoseFalseCycle, diagnoseNoProvider } from './injectors.js';
import { getIntegrationFix } from './nest-integrations.js';
import type { RuleId } from './rules.js';

type Problem = Row<'problems'>;
type Unresolved = NonNullable<Problem['unresolved']>;
type Candidate = Unresolved['candidates'][number];
type Site = NonNullable<Unresolved['site']>;
type ModuleCandidate = Candidate & { module: NonNullable<Candidate['module']> };

/** Why a token could not be resolved, and the edit that fixes it. */
export interface Diagnosis {
  rule: RuleId;
  message: string;
  fix: string;
  /** The id of the component that has the token or its name, if any. */
  supplier?: number | null;
}

const formatToken = ({ name, kind }: Unresolved) => formatCode(kind === 'string' ? `'${name}'` : name);

function describeSite({ via, index, key }: Site): string {
  if (via === 'property') return `its property ${formatCode(key ?? '?')}`;
  if (via === 'alias') return 'its `useExisting`';
  return via === 'factory' ? `its \`inject\` list at index ${index}` : `its constructor parameter at index ${index}`;
}

/** Returns `undefined` if the recorded fields add nothing to the container's own error. */
export function diagnoseProblem(view: RowView, problem: Problem): Diagnosis | undefined {
  const { unresolved } = problem;
  if (!unresolved) return diagnoseFalseCycle(view, problem);
  if (unresolved.searched) return diagnoseNoProvider(view, problem);
  const { site, candidates, kind } = unresolved;
  const consumer = view.get('components', problem.component);
  const same = candidates.filter(({ match }) => match === 'same');
  const nameCollision =
    candidates.find(({ match }) => match === 'copy') ?? candidates.find(({ match }) => match === 'name');
  if (!site) {
    const request = `${consumer ? formatCode(consumer.label ?? consumer.name) : 'The app'} asks for ${formatToken(unresolved)}`;
    if (same.length) return;
    if (nameCollision) return diagnoseDuplicateToken(request, unresolved, nameCollision);
    // A factory may have caught the error for that name, and failed later for another reason.
    return unresolved.isInMessage ? diagnoseTypo(view, request, unresolved, consumer?.id) : undefined;
  }
  const subject = `${formatCode(consumer?.label ?? consumer?.name ?? problem.chain.at(-1) ?? '?')} in ${formatCode(site.module)}`;
  const request = `${subject} asks for ${formatToken(unresolved)} in ${describeSite(site)}`;
  if (kind === 'undefined') return diagnoseUndefinedToken(subject, site);
  if (kind === 'untyped') return diagnoseMissingMetadata(subject, site);
  if (site.isSelf) return diagnoseSelfInjection(request, site);
  if (kind === 'built-in') return diagnoseErasedType(subject, unresolved.name, site);
  // Nest resolves a token that is both exported and visible, so the cause is unknown in that case.
  const providers = same.filter((candidate): candidate is ModuleCandidate => !!candidate.module);
  if (providers.some(({ module }) => module.isExported && module.isVisible)) return;
  if (providers.length) return diagnoseInvisibleProvider(view, request, unresolved, site, providers, consumer?.context);
  return nameCollision
    ? diagnoseDuplicateToken(request, unresolved, nameCollision)
    : diagnoseMissingProvider(view, request, unresolved, site, consumer?.id);
}

const diagnoseUndefinedToken = (subject: string, site: Site): Diagnosis => ({
  rule: 'undefined-token',
  message: `${subject} has \`undefined\` as the token of ${describeSite(site)}. That usually means that files import each other, perhaps through an index file, so that one ran before the other had defined the class or constant.`,
  fix:
    site.via === 'factory' || site.via === 'alias'
      ? 'Move the token to a file that does not import this one, and import it from there. Check that the file exports that name.'
      : 'Import it from its own file, and not from an index file. If the two classes need each other, write `@Inject(forwardRef(() => TheClass))` on both sides. Move a constant to a file of its own.',
});

const diagnoseMissingMetadata = (subject: string, site: Site): Diagnosis => ({
  rule: 'type-erased',
  message: `${subject} has no recorded type for ${describeSite(site)}. The compiler emitted no decorator metadata for it; esbuild and tsx never do.`,
  fix: 'Put `@Inject(TheClass)` on the parameter, or compile with tsc or SWC and `emitDecoratorMetadata`.',
});

const diagnoseSelfInjection = (request: string, { via }: Site): Diagnosis => ({
  rule: 'injects-itself',
  message: `${request}, which is the token that it provides itself.`,
  fix: `${via === 'factory' ? 'Take the token out of `inject`' : 'Take that dependency out'}. To wrap another provider, give the two different tokens.`,
});

function diagnoseErasedType(subject: string, type: string, site: Site): Diagnosis {
  const recorded = `${subject} has only ${formatCode(type)} as the token of ${describeSite(site)}.`;
  const useToken = 'provide the value under a token, and add `@Inject(TOKEN)`';
  const [cause, fix] =
    type === 'Function'
      ? [
          'TypeScript records that for a class that was imported with `import type`, and for a function type.',
          `Change \`import type\` to \`import\` for that class. For a function, ${useToken}.`,
        ]
      : type === 'Object'
        ? [
            'TypeScript records that for an interface, a union or `any`. Where files are compiled one by one, as by SWC or with `isolatedModules`, it may also be a class from `import type`, or from files that import each other.',
            `For an interface, ${useToken}. For a class, change \`import type\` to \`import\`; if it is imported so already, write \`@Inject(forwardRef(() => TheClass))\`.`,
          ]
        : ['That is a built-in type, which names no provider.', `To inject it, ${useToken}.`];
  return { rule: 'type-erased', message: `${recorded} ${cause}`, fix };
}

function getTransitiveImports(view: RowView, context: number | undefined): Set<number> {
  const reached = new Set(view.get('contexts', context)?.imports);
  for (const id of reached) for (const next of view.get('contexts', id)?.imports ?? []) reached.add(next);
  return reached;
}

function diagnoseInvisibleProvider(
  view: RowView,
  request: string,
  unresolved: Unresolved,
  site: Site,
  providers: ModuleCandidate[],
  consumerContext = -1,
): Diagnosis {
  // Prefers a module that requires one edit to one that requires two.
  const provider =
    providers.find(({ module }) => module.isExported) ??
    providers.find(({ module }) => module.isVisible) ??
    providers[0];
  const { module, component } = provider as ModuleCandidate;
  const [token, providerModule, consumerModule] = [
    formatToken(unresolved),
    formatCode(module.name),
    formatCode(site.module),
  ];
  const context = view.get('components', component)?.context;
  const importer = view.all('contexts').find(({ imports }) => context !== undefined && imports?.includes(context));
  const addImport = getTransitiveImports(view, context).has(consumerContext)
    ? `${providerModule} itself leads to ${consumerModule} through its imports, so move ${token} to a module that both import; or add ${formatCode(`forwardRef(() => ${module.name})`)} to the \`imports\` of ${consumerModule}, and use \`forwardRef\` on the way back too.`
    : module.isDynamic
      ? `${providerModule} is a dynamic module, so its class alone will not do: add the call that configures it${importer ? `, as ${formatCode(importer.name)} has it,` : ''} to the \`imports\` of ${consumerModule}. To share one instance, export it from a module that ${consumerModule} imports.`
      : `Add ${providerModule} to the \`imports\` of ${consumerModule}.`;
  const others = [...new Set(providers.map((candidate) => candidate.module.name))].filter(
    (name) => name !== module.name,
  );
  const also = others.length ? ` It is also provided in ${others.slice(0, 3).map(formatCode).join(', ')}.` : '';
  if (module.isExported)
    return {
      rule: 'not-imported',
      message: `${request}. ${providerModule} exports it, but ${consumerModule} does not import that module.${also}`,
      fix: addImport,
      supplier: component,
    };
  return {
    rule: 'not-exported',
    message: `${request}. ${providerModule} provides it, but does not export it${module.isVisible ? '' : `, and ${consumerModule} does not import that module`}.${also}`,
    fix: `Add ${token} to the \`exports\` of ${providerModule}.${module.isVisible ? '' : ` ${addImport}`}`,
    supplier: component,
  };
}

function diagnoseDuplicateToken(request: string, { kind, name }: Unresolved, other: Candidate): Diagnosis {
  const where = other.module && other.component !== null ? ` in ${formatCode(other.module.name)}` : '';
  const oneCopy = 'Import both from one path. If it comes from a package, `npm ls` and `npm dedupe` leave one copy.';
  const [cause, fix] =
    other.kind !== kind
      ? [
          `That is a ${kind}, and what is registered${where} under that name is a ${other.kind}.`,
          `Use the same token in both places: ask for the ${other.kind}, or register the ${kind}.`,
        ]
      : other.match === 'copy'
        ? [
            `A different class with the same name and source is registered${where}, as when a file or package is loaded twice.`,
            oneCopy,
          ]
        : kind === 'symbol'
          ? [
              `A different symbol with that description is registered${where}. Each call of \`Symbol()\` makes a new one, also when a file is loaded twice.`,
              `If they are meant to be one, import it from one file, or write ${formatCode(`Symbol.for('${name}')`)} in both places. Otherwise register this one too.`,
            ]
          : [
              `That is not registered, but a different ${kind} of the same name is${where}. It may be unrelated, or from another version of one package.`,
              `If they are unrelated, import the other one or register this one. Otherwise: ${oneCopy}`,
            ];
  return { rule: 'duplicate-token', message: `${request}. ${cause}`, fix, supplier: other.component };
}

/** For containers other than Nest. Only a string token that no scope registers can be a typo. */
function diagnoseTypo(
  view: RowView,
  request: string,
  { name, kind }: Unresolved,
  consumer?: number,
): Diagnosis | undefined {
  const names = view.all('components').flatMap((row) => (row.id === consumer || row.isModule ? [] : row.name));
  const nearest = kind === 'string' && !names.includes(name) && findNearestName(name, names);
  if (!nearest) return;
  return {
    rule: 'not-provided',
    message: `${request}, which is not registered. The nearest name is ${formatCode(nearest)}.`,
    fix: `If they are meant to be one, use the same name in both places. Otherwise register ${formatCode(name)}.`,
  };
}

function diagnoseMissingProvider(
  view: RowView,
  request: string,
  unresolved: Unresolved,
  site: Site,
  consumer?: number,
): Diagnosis {
  const others = view.all('components').filter(({ id, isModule }) => id !== consumer && !isModule);
  const nearest = findNearestName(
    unresolved.name,
    others.map(({ name }) => name),
  );
  const entry = unresolved.kind === 'class' ? formatToken(unresolved) : `a provider for ${formatToken(unresolved)}`;
  const likely =
    getIntegrationFix(view, unresolved, site.module) ??
    (nearest && `If you meant ${formatCode(nearest)}, ask for that.`);
  return {
    rule: 'not-provided',
    message: `${request}, and no module of the app provides it.${nearest ? ` The nearest name is ${formatCode(nearest)}.` : ''}`,
    fix: `${likely ? `${likely} Otherwise add` : 'Add'} ${entry} to the \`providers\` of ${formatCode(site.module)}, or add a module that exports it to its \`imports\`.`,
  };
}
