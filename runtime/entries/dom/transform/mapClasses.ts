export { default, type MapOptions } from '../../../wire/dom/transform/map-classes.js';
