export { default } from '../../../wire/dom/transform/cardinality.js';
