// Renders HTML templates, substituting values without letting them become markup or code.

import { getMember } from '../../container/objects.js';
import { parseInert } from '../loader/tags.js';
import { bypassClobbering } from './clobbering.js';

export class TemplateError extends Error {
  readonly problem: string;
  readonly fix: string;

  constructor(problem: string, fix: string) {
    super(`The template ${problem}. ${fix}`);
    this.problem = problem;
    this.fix = fix;
  }
}

const URL_ATTRIBUTES = /^((xlink:)?href|src|(form)?action|data|poster|to|from|by|values)$/;
/** Elements that execute the document at their URL. */
const EMBEDDERS = /^(iframe|frame|object|embed)$/;
/** Elements whose text is not escaped when serialized as HTML. */
const RAW_TEXT = /^(style|noscript|noembed|noframes|xmp|iframe|plaintext)$/;
const CODE_ATTRIBUTES = /^(on|srcdoc$)/i;

/**
 * Replaces each marker that `markerPattern` matches with its entry in `texts`, and throws where text would become code.
 * Returns the node in which each marker was found.
 */
function fillTokens(root: Element, markerPattern: RegExp, texts: [key: string, text: string][]): Map<string, Node> {
  const nodeByMarker = new Map<string, Node>();
  const recordMarkers = (node: Node, text: string) => {
    for (const marker of text.match(markerPattern) ?? []) nodeByMarker.set(marker, node);
  };
  const hasMarker = (text: string) => text.search(markerPattern) >= 0;
  const fill = (text: string) => text.replace(markerPattern, (_, index) => texts[index]?.[1] ?? '');
  const createTemplateError = (
    marked: string,
    location: string,
    fix = 'Pass the value in a data- attribute, or as text.',
  ) => {
    const [key] = texts[Number([...marked.matchAll(markerPattern)][0]?.[1])] ?? [];
    return new TemplateError(`puts \${${key}} ${location}`, fix);
  };
  const markupFix = 'If the value is your own markup, list its key in raw.';

  function fillAttribute(element: Element, attribute: Attr): void {
    const { name, value } = attribute;
    recordMarkers(attribute, `${name} ${value}`);
    if (hasMarker(name)) {
      // As in <input ${disabled}>.
      const filled = fill(name);
      if (value || !/^[a-z-]*$/i.test(filled) || CODE_ATTRIBUTES.test(filled))
        throw createTemplateError(name, "in an attribute's name", markupFix);
      element.removeAttributeNode(attribute);
      if (filled) element.setAttribute(filled, '');
    } else if (hasMarker(value)) {
      if (CODE_ATTRIBUTES.test(name))
        throw createTemplateError(value, `in the attribute "${name}", where it would run as code`);
      const url = URL_ATTRIBUTES.test(name) ? fill(value).replace(/[\0- ]/g, '') : '';
      if (
        /^javascript:/i.test(url) ||
        (name === 'values' && /;javascript:/i.test(url)) ||
        (EMBEDDERS.test(element.localName) && /^data:/i.test(url))
      ) {
        throw createTemplateError(
          value,
          `in "${name}", making a URL that runs code`,
          'Check the value before rendering it.',
        );
      }
      attribute.value = fill(value);
    }
  }

  /** An input sanitizes its value whenever an attribute changes, so the value is set again after all attributes. */
  function fillInput(input: HTMLInputElement): void {
    const attributes = [...input.attributes];
    if (!attributes.some(({ name, value }) => hasMarker(name) || hasMarker(value))) return;
    const original = input.getAttribute('value');
    recordMarkers(input, original ?? '');
    for (const attribute of attributes) if (attribute.name !== 'value') fillAttribute(input, attribute);
    // A hidden input has no dirty value, so switching back from that type resets the value from the attribute.
    const type = input.getAttribute('type');
    const set = (name: string, text: string | null) =>
      text === null ? input.removeAttribute(name) : input.setAttribute(name, text);
    set('type', 'hidden');
    set('value', original && fill(original));
    set('type', type);
  }

  const pending: Node[] = [root];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (!(node instanceof Element)) {
      const marked = node.nodeValue ?? '';
      const isUnescaped =
        node instanceof Comment || RAW_TEXT.test(bypassClobbering(node.parentElement)?.localName ?? '');
      const unsafeMarker = isUnescaped && marked.match(markerPattern)?.find((marker) => /[<>{}]/.test(fill(marker)));
      if (unsafeMarker)
        throw createTemplateError(unsafeMarker, 'in a comment or style, where its brackets would be markup', markupFix);
      recordMarkers(node, marked);
      node.nodeValue = fill(marked);
      continue;
    }
    const element = bypassClobbering(node);
    const { localName } = element;
    if (hasMarker(localName)) throw createTemplateError(localName, "in a tag's name", markupFix);
    if (localName === 'script' && hasMarker(node.outerHTML)) throw createTemplateError(node.outerHTML, 'in a script');
    if (node instanceof HTMLInputElement) fillInput(node);
    else for (const attribute of [...element.attributes]) fillAttribute(element, attribute);
    for (const child of (node instanceof HTMLTemplateElement ? node.content : element).childNodes) pending.push(child);
  }
  return nodeByMarker;
}

const SVG = 'http://www.w3.org/2000/svg';

/** Parses the single root element of `html`, as SVG if its tag exists only in SVG. */
function parseRoot(html: string): Element {
  const asHtml = [...parseInert(html).children];
  const roots = parseSvgRoots(html, asHtml[0]) ?? asHtml;
  const [root] = roots;
  if (!root || roots.length > 1)
    throw new TemplateError(`has ${roots.length || 'no'} root elements`, 'Wrap its content in one element.');
  return root;
}

function parseSvgRoots(html: string, first: Element | undefined): Element[] | undefined {
  // `<a>` exists in both HTML and SVG, so its first child determines the namespace.
  const getDecidingElement = (root?: Element) => (root?.localName === 'a' ? root.firstElementChild : root);
  const inHtml = getDecidingElement(first);
  // The HTML parser converts <image> to <img>.
  if (!(inHtml instanceof HTMLUnknownElement || inHtml instanceof HTMLImageElement)) return;
  const [svg, ...outside] = parseInert(`<svg>${html}</svg>`).children;
  const inside = [...(svg?.children ?? [])];
  const inSvg = getDecidingElement(inside[0]);
  return inSvg?.namespaceURI === SVG && inSvg.constructor !== SVGElement ? [...inside, ...outside] : undefined;
}

/** Returns the first of `markers` that is directly inside a table section or row of `html`, where text is invalid. */
function findMarkerInTable(html: string, markers: string[], markerPattern: RegExp): string | undefined {
  if (!markers.length || !/<(table|tbody|thead|tfoot|tr|colgroup)\b/i.test(html)) return;
  // The parser moves such text out of the table, but leaves a comment in place.
  const markerSet = new Set(markers);
  const pending = [
    parseInert(html.replace(markerPattern, (marker) => (markerSet.has(marker) ? `<!--${marker}-->` : marker))),
  ];
  for (const fragment of pending) {
    for (const template of fragment.querySelectorAll('template')) if (template.content) pending.push(template.content);
    for (const part of fragment.querySelectorAll('table, tbody, thead, tfoot, tr, colgroup')) {
      const found = [...part.childNodes].find((node) => node instanceof Comment && markerSet.has(node.data));
      if (found) return (found as Comment).data;
    }
  }
}

/**
 * Creates the element that `template` describes. Values that are not markup never reach the HTML parser: each is parsed
 * as a marker, which is then replaced in the resulting nodes.
 */
export function renderTemplate(template: string, values: unknown, isMarkup: (key: string) => boolean): Element {
  const texts: [key: string, text: string][] = [];
  const markerPrefix = `t${Math.random().toString(36).slice(2)}t`;
  const substitute = (_: string, expression: string) => {
    const key = expression.trim();
    const text = String(key.split('.').reduce(getMember, values) ?? '');
    return isMarkup(key) ? text : `${markerPrefix}${texts.push([key, text]) - 1}x`;
  };
  const html = (values ? template.replace(/\$\{([^}]*)\}/g, substitute) : template).trim();
  const root = parseRoot(/^[a-z][\w-]*$/i.test(html) ? `<${html}>` : html);
  if (texts.length) {
    const markerPattern = new RegExp(`${markerPrefix}(\\d+)x`, 'g');
    const nodeByMarker = fillTokens(root, markerPattern, texts);
    // A blank value may be dropped, so it is not checked.
    const keys = new Map(
      texts.flatMap(([key, text], index) => (text.trim() ? [[`${markerPrefix}${index}x`, key]] : [])),
    );
    checkMarkerLocations(html, markerPattern, keys, nodeByMarker);
  }
  return document.importNode(root, true);
}

/** Throws if the parser dropped or moved a value. `keys` and `nodeByMarker` are keyed by marker. */
function checkMarkerLocations(
  html: string,
  markerPattern: RegExp,
  keys: Map<string, string>,
  nodeByMarker: Map<string, Node>,
): void {
  const markers = [...keys.keys()];
  const dropped = markers.find((marker) => !nodeByMarker.has(marker));
  const inText = markers.filter((marker) => marker === dropped || nodeByMarker.get(marker) instanceof Text);
  const inTable = findMarkerInTable(html, inText, markerPattern);
  if (inTable)
    throw new TemplateError(
      `puts \${${keys.get(inTable)}} directly inside a table, where text cannot be`,
      'Put it in a cell; or if the value is your own markup, list its key in raw.',
    );
  if (dropped)
    throw new TemplateError(
      `puts \${${keys.get(dropped)}} where it would be lost`,
      'Move it inside the root element, and out of any end tag or repeated attribute.',
    );
}

/** Replaces `placeholder` with `node`, which inherits its classes and any attributes that `node` lacks. */
export function replacePlaceholder(placeholder: Element, node: Element): void {
  const [from, to] = [bypassClobbering(placeholder), bypassClobbering(node)];
  for (const attribute of from.attributes) {
    if (attribute.name === 'class')
      to.setAttribute('class', [...new Set([...from.classList, ...to.classList])].join(' '));
    else if (!to.hasAttribute(attribute.name)) to.setAttributeNode(attribute.cloneNode() as Attr);
  }
  from.replaceWith(node);
}
