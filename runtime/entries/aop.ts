export { type AopOptions, default } from '../wire/plugins/aop.js';
