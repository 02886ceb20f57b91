export { default, delegate, fromArguments, union } from '../../wire/plugins/legacy/array.js';
