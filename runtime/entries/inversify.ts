export { inspect } from '../adapters/inversify/index.js';
