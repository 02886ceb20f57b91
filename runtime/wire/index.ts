import { optionalFeatures } from '../aop/optional-features.js';
import { createContainer } from '../container/create-container.js';
import { explain, WiringError } from '../container/errors.js';
import { createTrackedLoad } from '../container/specs/loading.js';
import { loadBuiltIn, suggestBuiltIn } from './built-ins.js';
import { createLoader, getModuleId } from './loader/loader.js';

export { create, defineSpec, ref } from '../container/define.js';
export type * from '../container/index.js';

const wireAndLoad = createContainer({
  createLoader(options) {
    const { locate, load } = createLoader(options, loadBuiltIn);
    return {
      locate,
      load: (located, consumer) =>
        createTrackedLoad(() => load(located), suggestBuiltIn)(getModuleId(located), consumer),
    };
  },
  loadLegacySupport: () => optionalFeatures.withWhenMethods ?? import('./plugins/legacy/install.js'),
});

/** Creates the components that `spec` describes, and resolves to their context. */
const wire = Object.assign(wireAndLoad, { wire: wireAndLoad, WiringError, explain });

export { explain, WiringError, wire, wire as default };
