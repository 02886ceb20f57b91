import { render } from 'preact';
import { Panel } from './panel.js';
import { Session } from './store/session.js';
import base from './styles/base.css';
import calls from './styles/calls.css';
import charts from './styles/charts.css';
import compare from './styles/compare.css';
import components from './styles/components.css';
import controls from './styles/controls.css';
import layout from './styles/layout.css';
import queries from './styles/queries.css';
import routes from './styles/routes.css';
import views from './styles/views.css';
import type { Transport } from './transport.js';

export type { AngularOffer, TimingRule, Transport, TransportEvent } from './transport.js';

const STYLES = [base, controls, layout, components, views, charts, calls, queries, routes, compare];

/** Renders the panel in `container`, whose `color-scheme` selects the theme. Returns a function that unmounts it. */
export function renderPanel(container: HTMLElement, transport: Transport): () => void {
  // Uses a constructed style sheet, because a Content-Security-Policy may forbid a <style> element.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES.join('\n'));
  const root = container.getRootNode() as Document | ShadowRoot;
  root.adoptedStyleSheets = [sheet];
  const session = new Session(transport);
  render(<Panel session={session} />, container);
  return () => {
    render(null, container);
    session.close();
  };
}
