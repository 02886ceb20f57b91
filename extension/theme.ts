import browser from 'webextension-polyfill';

declare const chrome: { devtools: { panels: { setThemeChangeHandler?(handler: (theme: string) => void): void } } };

export const getColorScheme = (theme: string) => (theme === 'dark' ? 'dark' : 'light');

/** Calls `listener` with the colour scheme of DevTools, immediately and on each change. */
export function subscribeToTheme(listener: (scheme: 'light' | 'dark') => void): void {
  const handleThemeChange = (theme: string) => listener(getColorScheme(theme));
  handleThemeChange(browser.devtools.panels.themeName);
  browser.devtools.panels.onThemeChanged?.addListener(handleThemeChange);
  chrome.devtools.panels.setThemeChangeHandler?.(handleThemeChange);
}
