// Not 'wirescope/core', because the spec loads its templates and the checkout by id.
import wire from 'wirescope';
import { inspect } from 'wirescope/inspect';
import spec from './spec.js';

inspect();
await wire(spec, { name: 'shop', baseUrl: import.meta.url });

// For visitors without the extension: the same panel, inside the page.
let unmount;
document.querySelector('#open-panel').addEventListener('click', async () => {
  const { mountPanel } = await import('wirescope/panel');
  const dock = document.querySelector('#inspector');
  unmount?.();
  dock.hidden = !dock.hidden;
  unmount = dock.hidden ? undefined : mountPanel(dock);
});
