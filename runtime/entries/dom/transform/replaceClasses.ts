export { default, type ReplaceOptions } from '../../../wire/dom/transform/replace-classes.js';
