// The SDK that the container adapters import. docs/adapters.md shows its public names, with a worked example.

export { now } from '../agent/clock.js';
export type {
  ComponentDescriptor,
  ContextDescriptor,
  DeclaredRefs,
  EnhancerDescriptor,
  ExternalAdvice,
  Failure,
  Lifetime,
  OperationDescriptor,
  OperationReporter,
  Reporter,
  RouteDescriptor,
  Traits,
  Unresolved,
  WatchedComponent,
  WatchedContext,
  WatchedNavigation,
  WatchedOperation,
} from '../agent/model/adapter-api.js';
export { extractCycle, type ResolutionFrame, ResolutionStack } from '../agent/model/components/resolutions.js';
export type { InspectOptions } from '../agent/start.js';
export { isPlainPromise } from '../aop/results/promises.js';
export type { Method } from '../aop/types.js';
export { copyMetadata } from '../interop/reflect-metadata.js';
export { createHiddenField, getObjectId } from '../utils/hidden-field.js';
export { listMethods } from '../utils/methods.js';
export { patchMethod } from '../utils/patch.js';
export { isOpaque } from '../utils/proxies.js';
export { dataProperty, getTypeName } from '../utils/reflection.js';
export { type Adapter, type AdapterSwitches, logWarning, type SupportedLibrary, watchOnce } from './sdk/adapter.js';
export {
  getMethodAdvice,
  measureLazyResult,
  observeResult,
  reserveStackSpace,
  unwrapMethod,
} from './sdk/interception.js';
export { createRequireFrom, getCallerFile, getPackageVersion } from './sdk/packages.js';
export {
  getTokenKindSuffix,
  getTokenLabel,
  PREEXISTING_INSTANCE_NOTE,
  tokenName,
  UniqueNames,
  unresolvedToken,
} from './sdk/tokens.js';
