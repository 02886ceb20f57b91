import { type Eventual, resolveAll, whenResolved } from '../../container/async.js';
import { type Dictionary, isPlain, isRef, listKeys, toArray } from '../../container/objects.js';
import { wireNameOrSpec } from '../../container/plugins/built-in-plugins.js';
import type { PluginInstance, Site } from '../../container/plugins/plugin.js';
import { describeValue } from '../../utils/describe-value.js';
import { isElement, proxyNode, removeOnDestroy } from './nodes.js';
import { renderTemplate, replacePlaceholder, TemplateError } from './template.js';

/** The `render` factory, which creates an element from a template. */
function render(): PluginInstance {
  return { factories: { render: { run: readOptions } }, proxies: [proxyNode] };
}

function readOptions(site: Site, input: unknown): Eventual {
  if (isPlain(input) && 'template' in input) {
    const { at, replace } = input;
    const parts = ['template', 'replace', 'raw', 'css'].map((key) => site.wire(input[key], key));
    return site.after(resolveAll([at && wireNameOrSpec(site, at, 'at'), ...parts]), ([at, template, values, raw]) =>
      renderNode(site, { at, template, replace: values, raw }, isOwnModule(replace)),
    );
  }
  return whenResolved(site.wire(input, 'template'), (resolved) =>
    renderNode(site, isPlain(resolved) ? resolved : { template: resolved }, false),
  );
}

/** A module's values are trusted as app code, unless the spec adds other values to it. */
function isOwnModule(replace: unknown): boolean {
  return isPlain(replace) && listKeys(replace).join() === 'module' && !isRef(replace.module);
}

function renderNode(site: Site, { template, replace, raw = [], at }: Dictionary, isTrusted: boolean): Element {
  if (typeof template !== 'string') {
    throw site.error(
      'BAD_TEMPLATE',
      `has an invalid \`template\`: expected a string; received ${describeValue(template)}.`,
      "Pass HTML, a tag name or { module: 'text!…' }.",
    );
  }
  if (at !== undefined && !isElement(at))
    throw site.error(
      'MISSING_NODE',
      `has an invalid \`at\`: expected an element; received ${describeValue(at)}.`,
      'Make "at" one element.',
    );
  const isMarkup = (key: string) => isTrusted || toArray(raw).some((listed) => `${key}.`.startsWith(`${listed}.`));
  try {
    const node = renderTemplate(template, replace, isMarkup);
    if (at) replacePlaceholder(at, node);
    removeOnDestroy(site, node);
    return node;
  } catch (error) {
    throw error instanceof TemplateError
      ? site.error('BAD_TEMPLATE', `has a template that ${error.problem}.`, error.fix)
      : error;
  }
}

export default render;
