import { type ClassTarget, excludeClassNames, getClassName, setClasses, splitClassNames } from './class-names.js';

/** Takes a node and classes in either order, omitting those that are options, and returns the node. */
type Change = (...args: unknown[]) => ClassTarget;

/** Returns a function that toggles classes, with the methods `add` and `remove`. */
function toggleClasses({
  node,
  classes,
}: {
  node?: ClassTarget;
  classes?: string;
} = {}): Change & { add: Change; remove: Change } {
  const createChange =
    (selectAdded: (names: string, current: string) => string[]): Change =>
    (...args) => {
      const target = node ?? (args.find((arg) => typeof arg === 'object') as ClassTarget);
      const names = classes ?? (args.find((arg) => typeof arg === 'string') as string | undefined) ?? '';
      const current = getClassName(target);
      setClasses(target, [...selectAdded(names, current), ...excludeClassNames(current, names)]);
      return target;
    };
  return Object.assign(createChange(excludeClassNames), {
    add: createChange(splitClassNames),
    remove: createChange(() => []),
  });
}

export default toggleClasses;
