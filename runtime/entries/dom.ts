export { type DomOptions, default } from '../wire/dom/dom.js';
