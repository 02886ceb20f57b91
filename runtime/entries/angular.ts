export { inspect } from '../adapters/angular/index.js';
