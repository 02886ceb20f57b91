// The overhead of the agent on an Angular render with real DevTools open, and on the startup of an Angular app.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { root } from '../scripts/lib/project.js';
import { getMedian } from './timing.js';

const ROW_COUNT = 300;
const ROUNDS = 15;
const WARM_UP_ROUNDS = 4;
/** Longer than the agent's flush interval, so that work which it defers to a flush counts as CPU time. */
const FLUSH_WAIT_MS = 500;

/** A table whose rows resemble a UI library's: components with 30 signal fields, a directive and an element provider. */
const APP = `import { ApplicationRef, Component, Directive, ElementRef, Injectable, inject, signal } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';

@Injectable({ providedIn: 'root' })
class Theme { tone = signal('light'); }
@Injectable()
class BadgeStyle { classes = { root: 'badge' }; }
@Directive({ selector: '[ripple]', host: { '(pointerdown)': 'isPressed.set(true)' } })
class Ripple { element = inject(ElementRef); isPressed = signal(false); }
@Component({
  selector: 'app-badge',
  inputs: ['text'],
  providers: [BadgeStyle],
  template: '<span [class]="style.classes.root" [attr.data-tone]="theme.tone()">{{ text }}</span>',
})
class Badge {
  theme = inject(Theme);
  style = inject(BadgeStyle);
  constructor() {
    for (let index = 0; index < 30; index++) this['option' + index] = signal({ index });
  }
}
@Component({
  selector: 'app-root',
  imports: [Badge, Ripple],
  template: \`<button id="render" (click)="render()">Render</button><table>@for (id of ids(); track id) {
    <tr>@for (column of columns; track column) { <td>{{ column }} {{ id }}</td> }
      <td><input type="checkbox"></td><td><app-badge [text]="id" /></td><td><button ripple>Edit</button></td></tr>
  }</table>\`,
})
class App {
  application = inject(ApplicationRef);
  columns = ['name', 'country', 'agent', 'date', 'balance', 'status'];
  ids = signal([]);
  nextId = 0;
  render() {
    const start = performance.now();
    this.ids.set(Array.from({ length: ${ROW_COUNT} }, () => this.nextId++));
    this.application.tick();
    window.renderMs = performance.now() - start;
  }
}
bootstrapApplication(App);`;

async function measureRender(tab) {
  await tab.bringToFront();
  const startMs = await tab.processTime();
  await tab.page.run(() => document.querySelector('#render').click());
  await sleep(FLUSH_WAIT_MS);
  const page = (await tab.processTime()) - startMs;
  const [render, rowCount] = await tab.page.run(() => [renderMs, document.querySelectorAll('app-badge').length]);
  if (rowCount !== ROW_COUNT) throw new Error(`Expected ${ROW_COUNT} rendered rows; found ${rowCount}.`);
  return { page, render };
}

/** The median milliseconds of each tab: the CPU time of the page's process, and the duration of the render. */
export async function measureAngularRender({ browser, site, addAngularApp, waitUntil }) {
  async function openTab(watched) {
    const tab = await browser.newTab();
    await tab.goto(addAngularApp(site, watched ? 'watched' : 'unwatched', APP, { zone: false, watched }));
    await waitUntil(() => tab.page.run(() => !!document.querySelector('#render')));
    const panel = await tab.openDevTools();
    if (watched) await waitUntil(async () => (await panel.text('.panel')).includes('Angular'));
    return { tab, panel, samples: [] };
  }
  const tabs = { 'DevTools alone': await openTab(false), 'agent on': await openTab(true) };
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const { tab, samples } of round % 2 ? Object.values(tabs) : Object.values(tabs).reverse()) {
      const sample = await measureRender(tab);
      if (round >= 0) samples.push(sample);
    }
  }
  if (!(await tabs['agent on'].panel.text('.panel')).includes('Badge'))
    throw new Error('The panel does not list the rendered component, Badge.');
  const getMedians = (measure) =>
    Object.fromEntries(
      Object.entries(tabs).map(([name, { samples }]) => [name, getMedian(samples.map((sample) => sample[measure]))]),
    );
  return { page: getMedians('page'), render: getMedians('render') };
}

/** Runs in the page, before any other script. */
function recordFirstRender() {
  window.firstRenderMs = new Promise((resolve) => {
    new MutationObserver(() => {
      if (document.querySelector('app-root h1')) resolve(performance.now());
    }).observe(document, { childList: true, subtree: true });
  });
}

/** Milliseconds from navigation to the first render, for a development build's files by path. */
async function measurePageLoads(tab, site, files) {
  const createScriptTag = (name) => `<script src="/lax/${name}.js"></script>`;
  const agent = readFileSync(`${root}dist/extension/angular-agent.js`, 'utf8');
  site.add({ ...files, '/lax/agent.js': agent, '/lax/first-render.js': `(${recordFirstRender})()` });
  const heads = {
    plain: createScriptTag('first-render'),
    watched: createScriptTag('first-render') + createScriptTag('agent'),
  };
  const times = { plain: [], watched: [] };
  for (let round = -2; round < ROUNDS; round++) {
    for (const name of round % 2 ? ['plain', 'watched'] : ['watched', 'plain']) {
      // The router must see the site's root, and the styles need the relaxed CSP.
      const resetPath = "<script>history.replaceState(null, '', '/')</script>";
      site.add({ [`/lax/${name}.html`]: files['/index.html'].replace('<head>', `<head>${resetPath}${heads[name]}`) });
      await tab.goto(`${site.origin}/lax/${name}.html`);
      const [time, hasAgent] = await tab.page.run(async () => [
        await window.firstRenderMs,
        Symbol.for('wirescope.locators') in window,
      ]);
      if (hasAgent !== (name === 'watched'))
        throw new Error(`Unexpected agent state on the ${name} page: hasAgent is ${hasAgent}.`);
      if (round >= 0) times[name].push(time);
    }
  }
  return { plain: getMedian(times.plain), watched: getMedian(times.watched) };
}

async function buildAngularExample({ installTarball, copyExample, ngBuild }) {
  const app = installTarball();
  try {
    copyExample(app);
    return await ngBuild(app, 'development');
  } finally {
    app.remove();
  }
}

export async function measureAngularStartup(support) {
  const files = await buildAngularExample(support);
  return measurePageLoads(await support.browser.newTab(), support.site, files);
}
