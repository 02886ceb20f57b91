// The entry point of the panel page that a Node process serves.

import { renderPanel } from './render-panel.js';
import { createHttpTransport } from './transport.js';

const main = document.querySelector('main') as HTMLElement;
main.style.cssText = 'position: fixed; inset: 0';
// The secret is in the URL fragment, which is never sent to a server, logged or included in a referrer.
renderPanel(main, createHttpTransport(location.hash.slice(1)));
addEventListener('hashchange', () => location.reload());
