// The rules that produce only notes: minified names, unused components and shadowed names.
import { dedupeComponents, getComponentPath } from '../names.js';
import { getIncomingRefs, listComponentMethods } from '../usage.js';
import { type ComponentRow, memoizeByTables, type RowView } from '../view.js';
import { createRuleFinding } from './finding.js';

const MIN_SHORT_NAME_COUNT = 4;
const CLASS_NAME = /^(?!(?:Object|Array|Proxy|function|class|string|number|boolean|symbol|undefined|null)$)[\w$]+$/;

/** Returns one note for the app if most of its class names look minified. */
export const findMinifiedNames = memoizeByTables(['components'], (view) => {
  const types = [...new Set(view.all('components').map(({ type }) => type))].filter((type) => CLASS_NAME.test(type));
  const short = types.filter((type) => type.length <= 2 || /^[\w$]{1,2}\$\d$/.test(type));
  // `A` and `Db` are plausible class names, but `e` and `tn` are not.
  const unlikely = short.filter((type) => !/^[A-Z]/.test(type));
  if (short.length < MIN_SHORT_NAME_COUNT || short.length * 2 < types.length || !unlikely.length) return [];
  const examples = unlikely.slice(0, 3).map((type) => `\`${type}\``);
  const message = `Class names look minified: ${short.length} of ${types.length} are as short as ${examples.join(', ')}.`;
  return [createRuleFinding('minified-names', [], message)];
});

const hasOwnBehaviour = ({ steps, refs, traits }: ComponentRow) =>
  !!traits?.lifecycleMethods?.length ||
  steps.some(({ name }) => name !== 'create' && name !== 'configure') ||
  refs.some(({ role }) => role !== 'injection');

function isProbablyUnused(view: RowView, component: ComponentRow): boolean {
  const methods = listComponentMethods(view, component);
  return (
    methods.length > 0 &&
    methods.every(({ active, calls }) => active && !calls) &&
    // A `note` means that the component is only partly observed, so a use may have been missed.
    !component.note &&
    // A lazily created component without an incoming ref was resolved by the app itself.
    component.lifetime === 'eager' &&
    // Resolving a value that the container did not create is not observed.
    component.steps.length > 0 &&
    !component.isUsed &&
    // The app cannot remove what a library provides, such as TypeORM's `EntityManager`.
    !component.isLibrary &&
    component.owner === null &&
    !component.instrumented &&
    !component.isModule &&
    !getIncomingRefs(view).has(component.id) &&
    !hasOwnBehaviour(component)
  );
}

/** Finds components with no incoming refs, no lifecycle behaviour and no calls, if other components have calls. */
export const findUnused = memoizeByTables(['components', 'contexts', 'methods'], (view) => {
  if (!view.all('methods').some(({ calls }) => calls)) return [];
  const unused = view.all('components').filter((component) => isProbablyUnused(view, component));
  return dedupeComponents(view, unused).map((component) =>
    createRuleFinding(
      'perhaps-unused',
      [component.id],
      `Nothing injects \`${getComponentPath(view, component)}\`, and no call of its methods has been recorded since timing began.`,
    ),
  );
});

/** Finds components that shadow one with the same name in an ancestor context. */
export const findShadowing = memoizeByTables(['components', 'contexts'], (view) => {
  const getContextName = (id: number) =>
    view.get('contexts', view.get('components', id)?.context)?.name ?? 'an outer context';
  const shadowing = view.all('components').filter(({ shadows }) => shadows !== null);
  return dedupeComponents(view, shadowing).map((component) => {
    const shadowedId = component.shadows as number;
    const message = `\`${getComponentPath(view, component)}\` in ${getContextName(component.id)} hides the one in ${getContextName(shadowedId)}.`;
    return createRuleFinding('shadowed-name', [component.id, shadowedId], message);
  });
});
