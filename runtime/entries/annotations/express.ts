export { default, type ExpressOptions } from '../../annotations/express/index.js';
