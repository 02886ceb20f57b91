import type { PluginInstance } from '../../container/plugins/plugin.js';
import { createConnectionHandler } from './connections.js';

/** The `connect` facet: when one method is called, another is too, with the same arguments. */
function connect(): PluginInstance {
  return { facets: { connect: { connect: createConnectionHandler('connect', (on) => ({ on })) } } };
}

export default connect;
