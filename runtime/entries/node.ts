export { type ServeOptions, type Serving, type SpanProcessor, serve, spanProcessor } from '../node/index.js';
