import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import wire from 'wirescope/core';
import { Services } from './services.ts';
import { Shop } from './shop.tsx';
import { spec } from './spec.ts';

if (import.meta.env.DEV) (await import('wirescope/inspect')).inspect();

const app = await wire(spec);
const root = createRoot(document.getElementById('root') as HTMLElement);
root.render(
  <StrictMode>
    <Services value={app}>
      <Shop />
    </Services>
  </StrictMode>,
);

if (import.meta.hot) {
  import.meta.hot.accept();
  import.meta.hot.dispose(() => {
    root.unmount();
    return app.destroy();
  });
}
