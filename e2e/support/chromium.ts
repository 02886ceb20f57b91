import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium } from '@playwright/test';
import { waitUntil } from './wait-until.js';

// Without this variable, Playwright does not list DevTools among the pages.
process.env.PW_CHROMIUM_ATTACH_TO_OTHER = '1';

const createFrameView = (frame) => ({
  run: (fn, ...args) => frame.evaluate(`(${fn})(...${JSON.stringify(args)})`),
  async act(action, finder, args, text) {
    const element = (await frame.evaluateHandle(`(${finder})(...${JSON.stringify(args)})`)).asElement();
    if (action === 'click') await element.click();
    else if (action === 'type') await element.type(text);
    else await element.press(text);
  },
});

/** Drives Chromium and its real DevTools. Everything that relies on the browser's internals is in this file. */
export async function launchChromium(executablePath, extension) {
  const profile = mkdtempSync(join(tmpdir(), 'wirescope-chromium-'));
  const context = await chromium.launchPersistentContext(profile, {
    executablePath,
    viewport: null,
    args: [
      '--window-size=1400,900',
      '--js-flags=--expose-gc',
      '--enable-precise-memory-info',
      '--enable-unsafe-extension-debugging',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
    ],
    ignoreDefaultArgs: ['--disable-extensions', '--disable-back-forward-cache'],
  });
  const browserSession = await context.browser().newBrowserCDPSession();
  const downloads = join(profile, 'downloads');
  await browserSession.send('Browser.setDownloadBehavior', { behavior: 'allow', downloadPath: downloads });
  const installExtension = () => browserSession.send('Extensions.loadUnpacked', { path: extension });
  let { id: extensionId } = await installExtension();

  async function newTab() {
    const page = await context.newPage();
    const session = await context.newCDPSession(page);
    let devtools;
    const waitForPanelFrame = () =>
      waitUntil(() => devtools.frames().find((frame) => frame.url().endsWith('/panel.html')));

    return {
      page: createFrameView(page),
      // Playwright's own mouse runs a script in the page at each move of a drag, which a benchmark would count.
      async drag([from, ...path], pause) {
        const dispatchMouseEvent = (type, [x, y], state) =>
          session.send('Input.dispatchMouseEvent', { type, x, y, ...state });
        await dispatchMouseEvent('mouseMoved', from);
        await dispatchMouseEvent('mousePressed', from, { button: 'left', buttons: 1, clickCount: 1 });
        for (const point of path) {
          if (typeof pause === 'number') await page.waitForTimeout(pause);
          else await session.send('Runtime.evaluate', { expression: pause, awaitPromise: true });
          await dispatchMouseEvent('mouseMoved', point, { button: 'left', buttons: 1 });
        }
        await dispatchMouseEvent('mouseReleased', path.at(-1), { button: 'left', clickCount: 1 });
      },
      bringToFront: () => page.bringToFront(),
      /** Milliseconds of CPU that the page's process has used. */
      async processTime() {
        await session.send('Performance.enable');
        const { metrics } = await session.send('Performance.getMetrics');
        // While this is on, each `console.timeStamp` sends all the metrics, and so costs 200 times as much.
        await session.send('Performance.disable');
        return metrics.find(({ name }) => name === 'ProcessTime').value * 1000;
      },
      collectGarbage: () => page.evaluate(() => gc()),
      goto: (url) => page.goto(url),
      reload: () => page.reload(),
      // Playwright loses track of a page restored from the back/forward cache, so this does not wait for the
      // navigation.
      back: () => session.send('Runtime.evaluate', { expression: 'history.back()' }),
      async openDevTools({ theme = 'light' } = {}) {
        const existingPages = new Set(context.pages());
        const { targetInfo } = await session.send('Target.getTargetInfo');
        // The Console costs less to load than Elements, which DevTools would otherwise open first.
        await browserSession.send('Target.openDevTools', { targetId: targetInfo.targetId, panelId: 'console' });
        devtools = await waitUntil(() =>
          context.pages().find((other) => !existingPages.has(other) && other.url().startsWith('devtools://')),
        );
        await waitUntil(() =>
          devtools.evaluate(() => !!globalThis.DevToolsAPI && !!document.querySelector('.root-view')),
        );
        const id = await waitUntil(() =>
          devtools.evaluate(async () => {
            const { InspectorView } = await import('./ui/legacy/legacy.js');
            const tabs = InspectorView.InspectorView.instance().tabbedPane.tabIds();
            return tabs.find((tab) => tab.startsWith('chrome-extension://'));
          }),
        );
        // Changes the theme after the extension loads and before its panel does, which is the worst case for detecting
        // it.
        await devtools.emulateMedia({ colorScheme: theme });
        await devtools.waitForFunction(
          (dark) => document.documentElement.classList.contains('theme-with-dark-background') === dark,
          theme === 'dark',
        );
        await devtools.evaluate(async (id) => {
          const UI = await import('./ui/legacy/legacy.js');
          UI.DockController.DockController.instance().setDockSide('undocked');
          await UI.InspectorView.InspectorView.instance().showPanel(id);
        }, id);
        const frame = await waitForPanelFrame();
        await frame.waitForSelector('.panel');
        return createFrameView(frame);
      },
      closeDevTools: () => devtools.close(),
      setPanelSize: (width, height) => (devtools ?? page).setViewportSize({ width, height }),
      screenshot: (path) => (devtools ?? page).screenshot({ path }),
      currentTool: () =>
        devtools.evaluate(
          async () =>
            (await import('./ui/legacy/legacy.js')).InspectorView.InspectorView.instance().tabbedPane.selectedTabId,
        ),
      /** The names of the events that the Performance panel's own parser finds in a trace. */
      readTrace: ({ traceEvents }) =>
        devtools.evaluate(async (events) => {
          const { TraceModel, Handlers } = await import('./models/trace/trace.js');
          const model = TraceModel.Model.createWithAllHandlers();
          await model.parse(events);
          return Handlers.Threads.threadsInTrace(model.parsedTrace().data).flatMap((thread) =>
            thread.entries.map((entry) => entry.name),
          );
        }, traceEvents),
      /** Runs `start` in the page, and returns the name of the function in which the debugger pauses. */
      async getPausedFunctionName(start) {
        await page.evaluate(start);
        const { name } = await waitUntil(() =>
          devtools.evaluate(async () => {
            const { TargetManager, DebuggerModel } = await import('./core/sdk/sdk.js');
            const [model] = TargetManager.TargetManager.instance().models(DebuggerModel.DebuggerModel);
            const frame = model.debuggerPausedDetails()?.callFrames[0];
            if (frame) model.resume();
            return frame && { name: frame.functionName };
          }),
        );
        return name;
      },
      async stopBackground() {
        await session.send('ServiceWorker.enable');
        await session.send('ServiceWorker.stopAllWorkers');
      },
      async close() {
        await devtools?.close();
        await page.close();
      },
    };
  }

  return {
    newTab,
    downloads,
    /** Milliseconds of CPU that each of the browser's processes has used, by its id. */
    async processTimes() {
      const { processInfo } = await browserSession.send('SystemInfo.getProcessInfo');
      return new Map(processInfo.map(({ id, cpuTime }) => [id, cpuTime * 1000]));
    },
    uninstallExtension: () => browserSession.send('Extensions.uninstall', { id: extensionId }),
    async installExtension() {
      extensionId = (await installExtension()).id;
    },
    async close() {
      await context.close();
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
