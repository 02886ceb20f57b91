import { runOutsideZone } from '../runtime/interop/zone.js';
import { IN_PAGE_PANEL_ATTRIBUTE } from '../runtime/protocol/envelope.js';
import { describeValue } from '../runtime/utils/describe-value.js';
import { renderPanel } from './render-panel.js';
import { createWindowTransport } from './transport.js';

export interface PanelOptions {
  /** Defaults to the system's colour scheme. */
  theme?: 'light' | 'dark';
}

/** Mounts the panel so that it fills `element`. Returns a function that unmounts it and restores the app. */
export function mountPanel(element: Element, { theme }: PanelOptions = {}): () => void {
  if (!(element instanceof Element))
    throw new TypeError(`mountPanel: \`element\` must be a DOM element; received ${describeValue(element)}.`);
  const host = document.createElement('div');
  const container = document.createElement('div');
  host.setAttribute(IN_PAGE_PANEL_ATTRIBUTE, '');
  host.style.cssText = 'all: initial; display: block; height: 100%; min-height: 280px';
  container.style.cssText = `height: 100%; color-scheme: ${theme ?? 'light dark'}`;
  // A shadow root isolates the panel's styles from the page's.
  host.attachShadow({ mode: 'open' }).append(container);
  element.append(host);
  const remove = runOutsideZone(() => renderPanel(container, createWindowTransport()));
  return () => {
    remove();
    host.remove();
  };
}
