export { mountPanel, type PanelOptions } from '../../panel/index.js';
