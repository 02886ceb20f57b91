import { plugin, process, register } from './plugin.js';

/** Under Yaap's module ids, one module is both the plugin and the library. */
export default { wire$plugin: plugin, process, register };
