import {
  type ClassNames,
  type ClassTarget,
  excludeClassNames,
  getClassName,
  setClasses,
  splitClassNames,
  type Transform,
} from './class-names.js';

interface Remover {
  (classes: string): string;
  setRemoves(names: ClassNames): void;
}

export interface ReplaceOptions {
  node?: ClassTarget;
  /** The mutually exclusive classes. By default, the classes from the previous call are removed. */
  group?: ClassNames;
  initial?: ClassNames;
  /** Returns the subset of the node's current `classes` to retain. */
  remover?(classes: string, base: Remover): string;
}

/** Returns a function that sets classes on a node, and removes the others of their group. */
function replaceClasses<Options extends ReplaceOptions>(options?: Options): Transform<Options, ClassNames> {
  const { node, group, initial, remover }: ReplaceOptions = options ?? {};
  let excluded = remover ? undefined : (group ?? initial);
  const base: Remover = Object.assign((classes: string) => excludeClassNames(classes, excluded).join(' '), {
    setRemoves(names: ClassNames) {
      excluded = names;
    },
  });
  const replace = (target: ClassTarget, names?: ClassNames) => {
    const retained = remover ? remover(getClassName(target), base) : base(getClassName(target));
    if (!remover && !group) excluded = names;
    return setClasses(target, [...splitClassNames(names), ...splitClassNames(retained)]);
  };
  if (node && initial) replace(node, initial);
  return (node ? replace.bind(undefined, node) : replace) as Transform<Options, ClassNames>;
}

export default replaceClasses;
