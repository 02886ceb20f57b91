import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { run, runTool } from './project.js';

const windowsDirectories = ['PROGRAMFILES', 'PROGRAMFILES(X86)', 'LOCALAPPDATA'].flatMap(
  (name) => process.env[name] ?? [],
);
const getWindowsPaths = (path) => windowsDirectories.map((directory) => join(directory, path));

export const BROWSERS = {
  chromium: {
    variable: 'CHROME_PATH',
    debian: 'chromium',
    commands: ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'],
    installPaths: [
      '/Applications/Chromium.app/Contents/MacOS/Chromium',
      '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
      '/snap/bin/chromium',
      '/opt/google/chrome/chrome',
      ...getWindowsPaths('Chromium/Application/chrome.exe'),
      ...getWindowsPaths('Google/Chrome/Application/chrome.exe'),
    ],
  },
  firefox: {
    variable: 'FIREFOX_PATH',
    debian: 'firefox-esr',
    commands: ['firefox', 'firefox-esr'],
    installPaths: [
      '/Applications/Firefox.app/Contents/MacOS/firefox',
      '/snap/bin/firefox',
      '/opt/firefox/firefox',
      ...getWindowsPaths('Mozilla Firefox/firefox.exe'),
    ],
  },
};

/** The path of an installed browser, if there is one. */
export async function findBrowser(name) {
  const { variable, commands, installPaths } = BROWSERS[name];
  const configuredPath = process.env[variable];
  if (configuredPath && !existsSync(configuredPath))
    throw new Error(`${variable} is "${configuredPath}", which does not exist. Correct it or unset it.`);
  const directories = (process.env.PATH ?? '').split(delimiter);
  const downloaded = name === 'chromium' ? [(await import('@playwright/test')).chromium.executablePath()] : [];
  const candidates = [
    ...commands.flatMap((command) => directories.map((directory) => join(directory, command))),
    ...installPaths,
    ...downloaded,
  ];
  return configuredPath || candidates.find((path) => existsSync(path));
}

/** Like `findBrowser`, but tries to install one that is missing. */
export async function obtainBrowser(name) {
  const attempts = [
    () => {},
    () => {
      if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return;
      run('apt-get', ['update', '-qq']);
      run('apt-get', ['install', '-y', '-qq', BROWSERS[name].debian], { DEBIAN_FRONTEND: 'noninteractive' });
    },
    () => name === 'chromium' && runTool('@playwright/test', ['install', 'chromium', '--no-shell']),
  ];
  for (const attempt of attempts) {
    attempt();
    const path = await findBrowser(name);
    if (path) return path;
  }
}
