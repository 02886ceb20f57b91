import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectMarionette } from './marionette.js';
import { waitUntil } from './wait-until.js';

const PREFERENCES = {
  'marionette.port': 0,
  'app.update.disabledForTesting': true,
  'datareporting.policy.dataSubmissionEnabled': false,
  'toolkit.telemetry.enabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  // Resolves every host name to loopback, so that Firefox's background requests stay on this machine.
  'network.dns.native-is-localhost': true,
  'browser.download.alwaysOpenPanel': false,
  'devtools.toolbox.footer.height': 520,
};

const KEYS = {
  ArrowLeft: '\uE012',
  ArrowUp: '\uE013',
  ArrowRight: '\uE014',
  ArrowDown: '\uE015',
  Home: '\uE011',
  End: '\uE010',
  Enter: '\uE007',
  Escape: '\uE00C',
  Space: ' ',
};

// Declarations that precede each privileged script.
const PRELUDE = `
  const { require } = ChromeUtils.importESModule('resource://devtools/shared/loader/Loader.sys.mjs');
  const { gDevTools } = require('devtools/client/framework/devtools');
  const toolbox = gDevTools.getToolboxForTab(gBrowser.selectedTab);
  const toolId = () => toolbox.getAdditionalTools().find((tool) => tool.extensionId)?.id;
  const panelActor = () => toolbox.doc.getElementById('toolbox-panel-iframe-' + toolId()).contentDocument
    .getElementById('webext-panels-browser').browsingContext.currentWindowGlobal.getActor('MarionetteCommands');`;

// Arguments and results are serialized as JSON, so that results match Chromium's.
const generateCall = (fn, args) =>
  `return Promise.resolve((${fn})(...${JSON.stringify(args)})).then((value) => JSON.stringify([value]))`;
const parseResult = (json) => JSON.parse(json)[0] ?? undefined;

/** Drives a stock Firefox and its real DevTools. Everything that relies on the browser's internals is in this file. */
export async function launchFirefox(executablePath, extension) {
  const profile = mkdtempSync(join(tmpdir(), 'wirescope-firefox-'));
  const downloads = join(profile, 'downloads');
  mkdirSync(downloads);
  const preferences = Object.entries({
    ...PREFERENCES,
    'browser.download.folderList': 2,
    'browser.download.dir': downloads,
  }).map((entry) => `user_pref(${JSON.stringify(entry).slice(1, -1)});`);
  writeFileSync(join(profile, 'user.js'), preferences.join('\n'));
  const flags = ['--marionette', '--remote-allow-system-access', '--no-remote', '--headless', '--profile', profile];
  const firefox = spawn(executablePath, flags, {
    stdio: 'ignore',
    env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' },
  });
  const port = await waitUntil(() => Number(readFileSync(join(profile, 'MarionetteActivePort'), 'utf8')), 60_000);
  const send = await connectMarionette(port);
  await send('WebDriver:NewSession');
  await send('WebDriver:SetWindowRect', { width: 1400, height: 900 });
  const installExtension = () => send('Addon:Install', { path: extension, temporary: true });
  const extensionId = await installExtension();
  const firstTab = await send('WebDriver:GetWindowHandle');
  let currentTab = firstTab;

  // Marionette has one current tab and one current context, so commands run sequentially.
  let commandQueue = Promise.resolve();
  function sendInContext(tab, context, name, parameters) {
    const result = commandQueue.then(async () => {
      if (tab !== currentTab) {
        await send('Marionette:SetContext', { value: 'content' });
        await send('WebDriver:SwitchToWindow', { handle: tab });
        currentTab = tab;
      }
      await send('Marionette:SetContext', { value: context });
      return send(name, parameters);
    });
    commandQueue = result.catch(() => {});
    return result;
  }

  async function newTab() {
    const { handle } = await sendInContext(firstTab, 'content', 'WebDriver:NewWindow', { type: 'tab' });
    const sendToContent = (name, parameters) => sendInContext(handle, 'content', name, parameters);
    const sendToChrome = (name, parameters) => sendInContext(handle, 'chrome', name, parameters);
    const runPrivileged = (body, ...args) =>
      sendToChrome('WebDriver:ExecuteScript', { script: `${PRELUDE} return (async () => { ${body} })()`, args });
    const runInPage = (script) => sendToContent('WebDriver:ExecuteScript', { script, args: [] });
    const generateFind = (finder, args) => `return (${finder})(...${JSON.stringify(args)})`;

    const page = {
      run: async (fn, ...args) => parseResult(await runInPage(generateCall(fn, args))),
      async act(action, finder, args, text) {
        const [id] = Object.values(await runInPage(generateFind(finder, args)));
        await sendToContent(action === 'click' ? 'WebDriver:ElementClick' : 'WebDriver:ElementSendKeys', {
          id,
          text: KEYS[text] ?? text,
        });
      },
    };
    const panel = {
      run: async (fn, ...args) =>
        parseResult(
          await runPrivileged('return panelActor().executeScript(arguments[0], [], {})', generateCall(fn, args)),
        ),
      act: (action, finder, args, text) =>
        runPrivileged(
          `const [script, query, text] = arguments;
          const elem = await panelActor().executeScript(script, [], {});
          await panelActor().sendQuery('MarionetteCommandsParent:' + query, { elem, text, capabilities: {} });`,
          generateFind(finder, args),
          action === 'click' ? 'clickElement' : 'sendKeysToElement',
          KEYS[text] ?? text ?? '',
        ),
    };

    return {
      page,
      drag([from, ...path], pause) {
        const moveTo = ([x, y]) => ({ type: 'pointerMove', x, y, duration: 0 });
        const actions = [
          moveTo(from),
          { type: 'pointerDown', button: 0 },
          ...path.flatMap((point) => [{ type: 'pause', duration: pause }, moveTo(point)]),
          { type: 'pointerUp', button: 0 },
        ];
        return sendToContent('WebDriver:PerformActions', { actions: [{ type: 'pointer', id: 'mouse', actions }] });
      },
      collectGarbage: () =>
        runPrivileged(`Services.obs.notifyObservers(null, 'child-gc-request');
          Services.obs.notifyObservers(null, 'child-cc-request');`),
      goto: (url) => sendToContent('WebDriver:Navigate', { url }),
      reload: () => sendToContent('WebDriver:Refresh'),
      back: () => sendToContent('WebDriver:Back'),
      async openDevTools({ theme = 'light' } = {}) {
        await runPrivileged(
          `Services.prefs.setCharPref('devtools.theme', arguments[0]);
          await gDevTools.showToolboxForTab(gBrowser.selectedTab, { toolId: 'webconsole' });`,
          theme,
        );
        await waitUntil(() => runPrivileged('if (toolId()) await toolbox.selectTool(toolId()); return toolId();'));
        await waitUntil(() => panel.run(() => !!document.querySelector('.panel')));
        return panel;
      },
      dock: (side) => runPrivileged('await toolbox.switchHost(arguments[0])', side),
      closeDevTools: () => runPrivileged('await toolbox?.destroy()'),
      async setPanelSize(width, height) {
        await runPrivileged(`toolbox.win.browsingContext.embedderElement.style.height = arguments[0] + 'px'`, height);
        await sendToContent('WebDriver:SetWindowRect', { width, height: 900 });
      },
      async screenshot(path) {
        writeFileSync(path, await sendToChrome('WebDriver:TakeScreenshot', { full: false }), 'base64');
      },
      currentTool: () => runPrivileged('return toolbox.currentToolId'),
      async getPausedFunctionName(start) {
        await runPrivileged(`await toolbox.loadTool('jsdebugger')`);
        await page.run(start);
        return waitUntil(() =>
          runPrivileged(`const { threadFront } = toolbox;
            if (!threadFront.paused) return;
            const { frames } = await threadFront.getFrames(0, 1);
            await threadFront.resume();
            return frames[0].displayName;`),
        );
      },
      stopBackground: () =>
        runPrivileged(
          `await WebExtensionPolicy.getByID(arguments[0]).extension.terminateBackground({ ignoreDevToolsAttached: true, disableResetIdleForTest: true })`,
          extensionId,
        ),
      async close() {
        await runPrivileged('await toolbox?.destroy()');
        await sendToContent('WebDriver:CloseWindow');
      },
    };
  }

  return {
    newTab,
    downloads,
    installExtension,
    uninstallExtension: () => send('Addon:Uninstall', { id: extensionId }),
    async close() {
      firefox.kill();
      await once(firefox, 'exit');
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
