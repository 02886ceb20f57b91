// The rules that derive findings from components' `traits` and refs.
import { formatContextList } from '../names.js';
import { getIncomingRefs } from '../usage.js';
import { type ComponentRow, createRowView, memoizeByTables, type RowView } from '../view.js';
import { findDeadlocks } from './cycles.js';
import { createFinding, type WiringFinding } from './finding.js';
import { findProvidedAgain } from './injectors.js';
import { findCaptives, findInheritedScopes, findStoredInstances, findUncalledHooks } from './lifetimes.js';

/** Finds registrations whose value, class, factory or token is `undefined` or `null`. */
function findEmptyProviders(view: RowView): WiringFinding[] {
  return view.all('components').flatMap(({ id, traits }): WiringFinding | [] => {
    if (!traits?.emptyProvider) return [];
    const reason = `It was registered with \`${traits.emptyProvider}\`, which tsyringe cannot resolve. Look for a circular import or a missing setting. To give no value, use a factory.`;
    return { rule: 'empty-provider', title: 'has no value or class', reason, components: [id] };
  });
}

/** Lists the modules that import `modules`, skipping `forRoot` modules, which often only delegate to a core module. */
function listImporters(view: RowView, modules: ComponentRow[]): ComponentRow[] {
  const reached = new Set(modules);
  for (const { id, traits } of reached)
    if (traits?.isRoot)
      for (const { consumer } of getIncomingRefs(view).get(id) ?? []) if (consumer.isModule) reached.add(consumer);
  return [...reached].filter(({ traits }) => !traits?.isRoot);
}

/** Finds modules with more than one `forRoot`. Those with different tokens, such as named connections, are distinct. */
function findRepeatedRoots(view: RowView): WiringFinding[] {
  const roots = view.all('components').filter(({ traits }) => traits?.isRoot && traits.tokensId);
  const groups = Map.groupBy(roots, ({ traits }) => `${traits?.classId} ${traits?.tokensId}`);
  return [...groups.values()]
    .filter((modules) => modules.length > 1)
    .map((modules) => {
      const importers = listImporters(view, modules);
      const where = importers.length ? `, in ${formatContextList(view, importers)}` : '';
      // Non-global modules with different options, such as two GraphQL endpoints, are probably intentional.
      const isNote =
        new Set(modules.map(({ traits }) => traits?.optionsId)).size === modules.length &&
        !modules.some(({ traits }) => traits?.isGlobal);
      return {
        rule: 'repeated-for-root',
        title: 'is set up more than once',
        reason: `Its \`forRoot\` is imported ${modules.length} times${where}, and each import creates its providers again.${isNote ? ' Their options may differ, so this may be intended.' : ''}`,
        components: [...modules.slice(0, 1), ...importers].map(({ id }) => id),
        severity: isNote ? 'note' : undefined,
      };
    });
}

const SECOND_INSTANCE = { rule: 'second-instance', title: 'does not share a singleton' } as const;

const isSingleton = ({ lifetime }: ComponentRow) => lifetime !== 'transient';

/** Keys a listing by class and dependencies. Listings with different dependencies, such as options, are intentional. */
function getConstructionKey(view: RowView, { traits, refs }: ComponentRow): string {
  const suppliers = refs
    .filter(({ role, origin }) => role === 'injection' && origin === null)
    .map(({ ref, to }) => {
      const classId = view.get('components', to)?.traits?.classId;
      return classId === undefined ? (to ?? ref) : `class ${classId}`;
    });
  return [traits?.classId, ...suppliers].join();
}

/** Finds classes that several modules list in `providers`, so that each creates an instance. */
function findDuplicateListings(view: RowView): WiringFinding[] {
  const listed = view.all('components').filter((row) => row.traits?.listedBy && isSingleton(row));
  return [...Map.groupBy(listed, (row) => getConstructionKey(view, row)).values()].flatMap(
    (listings): WiringFinding | [] => {
      // Each registration of a dynamic module has its own providers by design.
      if (new Set(listings.map(({ traits }) => traits?.listedBy)).size < 2) return [];
      const exported = listings.find(({ traits }) => traits?.isExported);
      const others = listings.filter((listing) => listing !== exported);
      const edit = exported
        ? `${formatContextList(view, [exported])} exports it: import that module, and take the class out of the \`providers\` of ${formatContextList(view, others)}`
        : 'List it in one module, export it there, and import that module in the others';
      const reason = `${formatContextList(view, listings)} each list it in \`providers\`, so there are ${listings.length} instances, each with its own state. ${edit}.`;
      return { ...SECOND_INSTANCE, reason, components: others.concat(exported ?? []).map(({ id }) => id) };
    },
  );
}

/** Finds singleton classes that the same container instantiates again under another token. */
function findDuplicateRegistrations(view: RowView): WiringFinding[] {
  const classes = view.all('components').filter(({ traits }) => traits?.aliasWith);
  return [...Map.groupBy(classes, ({ context, traits }) => `${context} ${traits?.classId}`).values()].flatMap(
    (registrations) => {
      const own = registrations.find((row) => row.traits?.isOwnToken && isSingleton(row));
      if (!own) return [];
      // Two singleton registrations are harmless while the app instantiates only one.
      return registrations
        .filter((row) => !row.traits?.isOwnToken && (!isSingleton(row) || (row.made && own.made)))
        .map(({ id, traits }) => ({
          ...SECOND_INSTANCE,
          reason: `\`${own.label ?? own.name}\` is a singleton under its own name, but this creates another instance. To share the singleton, use \`${traits?.aliasWith}\`.`,
          components: [id],
        }));
    },
  );
}

const getFileStem = (file: string) => /([^/\\]*?)(\.[cm]?[jt]sx?)?([?#].*)?$/.exec(file)?.[1];

/** Finds classes that were loaded twice: the same name and source, in two files with the same base name. */
function findLoadedTwice(view: RowView): WiringFinding[] {
  return view.all('components').flatMap(({ id, traits }): WiringFinding | [] => {
    if (!traits?.classCopy) return [];
    const { name, firstFile, file } = traits.classCopy;
    if (firstFile === file || getFileStem(firstFile) !== getFileStem(file)) return [];
    const reason = `The app uses two classes \`${name}\` with the same source, from \`${firstFile}\` and \`${file}\`. They are different tokens, and share no instance.`;
    return { rule: 'loaded-twice', title: 'is of a class that exists twice', reason, components: [id] };
  });
}

/** Finds classes whose constructor parameters have no type metadata, and so receive `undefined`. */
function findUndecorated(view: RowView): WiringFinding[] {
  return view.all('components').flatMap(({ id, traits }): WiringFinding | [] => {
    const count = traits?.untypedParameters;
    if (!count) return [];
    const parameters = count > 1 ? `${count} parameters` : 'a parameter';
    const cause = traits.isDecorated
      ? 'the compiler recorded no types for it. Turn on `emitDecoratorMetadata`, or use `@Inject()`'
      : 'the class has no decorator, so no types were recorded. Put `@Injectable()` on it';
    const reason = `Nest passes \`undefined\` to its constructor, which has ${parameters}: ${cause}.`;
    return { rule: 'missing-decorator', title: 'is given no dependencies', reason, components: [id] };
  });
}

const TRAIT_RULES = [
  findUndecorated,
  findInheritedScopes,
  findUncalledHooks,
  findDuplicateListings,
  findDuplicateRegistrations,
  findRepeatedRoots,
  findProvidedAgain,
  findLoadedTwice,
  findEmptyProviders,
  findStoredInstances,
  findDeadlocks,
];

/** Runs the rules that read `traits` and `kept` refs. A row in `findings` replaces its derived duplicate. */
export const findWiringMistakes = memoizeByTables(['components', 'contexts', 'findings'], (view) => {
  const components = view.all('components').filter(({ isReleased }) => !isReleased);
  const traitsView = createRowView({
    components: components.filter(({ traits }) => traits),
    contexts: view.all('contexts'),
  });
  const getKey = ({ rule, components }: { rule: string; components: number[] }) => `${rule} ${components[0]}`;
  const reportedKeys = new Set(view.all('findings').map(getKey));
  return [
    ...components.flatMap((owner) => findCaptives(view, owner)),
    ...TRAIT_RULES.flatMap((find) => find(traitsView)),
  ]
    .filter((details) => !reportedKeys.has(getKey(details)))
    .map((details) => createFinding(view, details));
});
