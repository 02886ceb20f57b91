import { createArray } from '../utils/collections.js';
import { describeValue } from '../utils/describe-value.js';
import { listMethods } from '../utils/methods.js';
import { type Advice, AdvisedMethod } from './advised-method.js';
import { optionalFeatures } from './optional-features.js';
import { ADVICE_KINDS, type AdviceOrigin, type Aspect, type Method, type Pointcut, type Remover } from './types.js';

function matchPointcut(target: object, pointcut: Pointcut): readonly string[] {
  if (typeof pointcut === 'string') return [pointcut];
  if (Array.isArray(pointcut)) return pointcut;
  if (typeof pointcut === 'function') return matchPointcut(target, pointcut(target as never));
  // Unlike `test`, `search` ignores the `lastIndex` of a global RegExp.
  if (pointcut instanceof RegExp) return listMethods(target).filter((name) => name.search(pointcut) >= 0);
  throw new TypeError(
    `\`pointcut\` must be a method name, an array of names, a RegExp or a function that returns names; received ${describeValue(pointcut)}.`,
  );
}

/** The attributes that the panel displays for advice. */
export interface AdviceSource {
  origin: AdviceOrigin;
  label?: string;
  declaredAs?: string;
}

/** Adds `aspect` to every method of `target` that `pointcut` matches. If one fails, all are rolled back. */
export function addAdvice(target: object, pointcut: Pointcut, aspect: Aspect, source: AdviceSource): Remover {
  if (Object(target) !== target)
    throw new TypeError(`\`target\` must be an object; received ${describeValue(target)}.`);
  const kinds = ADVICE_KINDS.filter((kind) => aspect?.[kind] !== undefined);
  const invalidKind = kinds.find((kind) => typeof aspect[kind] !== 'function');
  if (invalidKind)
    throw new TypeError(
      `The \`${invalidKind}\` advice must be a function; received ${describeValue(aspect[invalidKind])}.`,
    );
  if (!kinds.length)
    throw new TypeError(
      `\`aspect\` must have a function under one of ${ADVICE_KINDS.join(', ')}; received ${describeValue(aspect)} with none.`,
    );
  const added = createArray<Advice>();
  const remove = () => {
    for (const advice of added.splice(0)) advice.advisedMethod.remove(advice);
  };
  try {
    for (const name of matchPointcut(target, pointcut)) {
      for (const kind of kinds) {
        const run = aspect[kind] as Method;
        const { origin, label = run.name === kind ? '' : run.name, declaredAs = kind } = source;
        added.push(AdvisedMethod.getOrCreate(target, name, origin).add({ kind, run, origin, label, declaredAs }));
      }
    }
  } catch (error) {
    remove();
    throw error;
  }
  return { remove };
}

optionalFeatures.addAdvice = addAdvice;
