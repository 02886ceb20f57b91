export { onDocumentReady as default } from '../nodes.js';
