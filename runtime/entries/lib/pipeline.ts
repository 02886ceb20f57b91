export { default } from '../../wire/plugins/legacy/pipeline.js';
