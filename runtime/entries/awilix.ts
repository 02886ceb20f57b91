export { inspect } from '../adapters/awilix/index.js';
