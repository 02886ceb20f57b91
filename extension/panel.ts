import browser from 'webextension-polyfill';
import { renderPanel } from '../panel/render-panel.js';
import { createPortTransport } from './port-transport.js';
import { getColorScheme } from './theme.js';

// Sets the scheme for the first paint. The devtools page applies later changes.
document.documentElement.style.colorScheme ||= getColorScheme(browser.devtools.panels.themeName);

renderPanel(document.querySelector('main') as HTMLElement, createPortTransport());
