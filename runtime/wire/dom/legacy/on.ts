import { addListener } from '../events.js';
import plugin from '../on.js';

/** Under the id `wire/on`, the plugin is also callable as `addListener`. */
export default Object.assign((...args: Parameters<typeof addListener>) => addListener(...args), {
  wire$plugin: plugin,
});
