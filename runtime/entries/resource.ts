export { default, type RestStore } from '../wire/plugins/resource.js';
