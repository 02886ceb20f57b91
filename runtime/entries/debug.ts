export { type DebugOptions, default } from '../wire/plugins/debug.js';
