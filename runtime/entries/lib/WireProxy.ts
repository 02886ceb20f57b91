export { default, extend, getTarget, isProxy } from '../../wire/plugins/legacy/wire-proxy.js';
