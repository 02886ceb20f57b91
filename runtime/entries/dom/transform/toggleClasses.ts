export { default } from '../../../wire/dom/transform/toggle-classes.js';
