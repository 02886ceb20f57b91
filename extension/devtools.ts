import browser from 'webextension-polyfill';
import { subscribeToTheme } from './theme.js';
import { serveTimingCache } from './timing-cache.js';

let scheme = '';
let panelRoot: HTMLElement | undefined;

function applyColorScheme(): void {
  if (panelRoot) panelRoot.style.colorScheme = scheme;
}

// Subscribes in the devtools page, because Chrome reports the initial theme to a panel that opens after a change.
subscribeToTheme((current) => {
  scheme = current;
  applyColorScheme();
});

serveTimingCache();

browser.devtools.panels.create('Wirescope', '/icons/32.png', '/panel.html').then((panel) =>
  panel.onShown.addListener((panelWindow) => {
    panelRoot = panelWindow.document.documentElement;
    applyColorScheme();
  }),
);
