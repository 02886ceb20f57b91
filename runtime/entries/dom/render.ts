export { default } from '../../wire/dom/render.js';
