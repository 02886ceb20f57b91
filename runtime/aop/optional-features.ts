import type { addAdvice } from './advise.js';

/** Each member is set when its module is imported, so that the container can use it without adding it to a bundle. */
export const optionalFeatures: {
  addAdvice?: typeof addAdvice;
  withWhenMethods?<T>(promise: Promise<T>): Promise<T>;
  /** Set in AMD apps, which expect every promise of wire.js to have the methods of when.js. */
  decoratePromise?<T>(promise: Promise<T>): Promise<T>;
} = {};
