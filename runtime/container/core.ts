import type { Loader } from './create-container.js';
import { createContainer } from './create-container.js';

export { create, defineSpec, ref } from './define.js';
export { explain, WiringError } from './errors.js';
export type * from './index.js';

const noLoader: Loader = {
  locate: (id) => id,
  load(id, consumer) {
    const fix = `Import '${id.replace(/^wire\//, 'wirescope/')}' instead, or import wire from 'wirescope'.`;
    throw consumer.error('LOAD_FAILED', `names "${id}", but wirescope/core cannot load modules.`, fix);
  },
};

/** Creates the components that `spec` describes, and resolves to their context. Module ids are not supported. */
const wire = createContainer({ createLoader: () => noLoader });

export { wire, wire as default };
