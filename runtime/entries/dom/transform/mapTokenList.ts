export { default } from '../../../wire/dom/transform/map-token-list.js';
