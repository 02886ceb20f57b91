export {
  after,
  afterFulfilling,
  afterPromise,
  afterRejecting,
  afterReturning,
  afterThrowing,
  around,
  before,
  type ComponentOptions,
  component,
  inject,
  postConstruct,
  preDestroy,
  ready,
  specOf,
} from './decorators.js';
export type { Annotation } from './syntax.js';
export { plugin as default, plugin, process, register } from './yaap/plugin.js';
export type { AnnotatedParameter, FunctionDescription, Processor } from './yaap/processors.js';
