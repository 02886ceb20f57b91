export { default } from '../wire/plugins/connect.js';
