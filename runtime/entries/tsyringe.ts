export { inspect } from '../adapters/tsyringe/index.js';
