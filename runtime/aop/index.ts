import { describeValue } from '../utils/describe-value.js';
import { addAdvice } from './advise.js';
import { joinpoint } from './advised-method.js';
import type { AdviceKind, Aspect, Pointcut, Remover } from './types.js';

export type { Aspect, Joinpoint, Pointcut, ProceedingJoinpoint, Remover } from './types.js';
export { joinpoint };

type AnyFunction = ((...args: never[]) => unknown) | (abstract new (...args: never[]) => unknown);

/** Advises methods of `target` in place. Without a `pointcut`, returns an advised version of the function or class. */
export interface Advisor<Advice> {
  (target: object, pointcut: Pointcut, advice: Advice): Remover;
  <F extends AnyFunction>(target: F, advice: Advice): F;
}

function createAdvisor<Advice>(toAspect: (advice: Advice) => Aspect): Advisor<Advice> {
  return ((target: object, ...rest: [Pointcut, Advice] | [Advice]) => {
    if (rest.length === 2) return addAdvice(target, rest[0], toAspect(rest[1]), { origin: 'code' });
    if (typeof target !== 'function')
      throw new TypeError(
        `\`target\` must be a function unless a pointcut is passed, as in (target, pointcut, advice); received ${describeValue(target)}.`,
      );
    const name = target.name || 'anonymous';
    const owner = { [name]: target };
    addAdvice(owner, name, toAspect(rest[0]), { origin: 'code' });
    return owner[name];
  }) as Advisor<Advice>;
}

const createSingleKindAdvisor = <Kind extends AdviceKind>(kind: Kind) =>
  createAdvisor<NonNullable<Aspect[Kind]>>((advice) => ({ [kind]: advice }));

/** Adds several kinds of advice at once. */
export const add = createAdvisor<Aspect>((aspect) => aspect);
export const before = createSingleKindAdvisor('before');
export const around = createSingleKindAdvisor('around');
export const on = createSingleKindAdvisor('on');
export const afterReturning = createSingleKindAdvisor('afterReturning');
export const afterThrowing = createSingleKindAdvisor('afterThrowing');
export const after = createSingleKindAdvisor('after');

/** Has the same shape as meld's default export. */
const meld = Object.assign(
  createAdvisor<Aspect>((aspect) => aspect),
  { add, before, around, on, afterReturning, afterThrowing, after, joinpoint },
);

export default meld;
