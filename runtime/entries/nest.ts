export { inspect, type NestOptions } from '../adapters/nest/index.js';
