export { default, type OnOptions } from '../wire/dom/on.js';
