import plugin from '../render.js';
import { renderTemplate, replacePlaceholder } from '../template.js';

function render(template: string, values?: unknown, placeholder?: Element): Element {
  const node = renderTemplate(String(template), values, () => false);
  if (placeholder) replacePlaceholder(placeholder, node);
  return node;
}

/** Under the id `wire/dom/render`, the plugin is also callable as `render`. */
export default Object.assign(render, { wire$plugin: plugin });
