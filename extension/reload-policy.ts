import type { AngularOffer } from '../panel/render-panel.js';

export interface PageState {
  /** `performance.timeOrigin`, which identifies the page load. */
  load: number;
  origin: string;
  isReload: boolean;
  isInjected: boolean;
  /** The Angular build that runs in the page or in a same-origin frame. */
  build: 'development' | 'production' | 'none';
  /** Whether the window that runs Angular has an agent. */
  hasAgent: boolean;
}

/** Limits consecutive quick reloads, since an app that reloads itself would otherwise cause an endless loop. */
const MAX_QUICK_RELOADS = 3;
const QUICK_RELOAD_WINDOW_MS = 10_000;

/**
 * Decides when to reload with the agent. Browsers inject a script for one page load only, so each later reload is
 * followed by a second one that injects the agent.
 */
export class ReloadPolicy {
  /** The origin on which the user requested the agent. */
  #origin: string | undefined;
  /** The `load` that the last reload replaces, until a different one is observed. */
  #replacedLoad: number | undefined;
  #lastReloadTime = 0;
  #quickReloadCount = 0;

  /** Records that the user pressed "Reload and inspect". */
  recordRequest({ origin, load }: PageState, now: number): void {
    this.#origin = origin;
    this.#replacedLoad = load;
    this.#lastReloadTime = now;
    this.#quickReloadCount = 0;
  }

  /** Returns `'reload'`, the offer to display, or `undefined` for no action. */
  decide(page: PageState, now: number): 'reload' | AngularOffer | undefined {
    const isReplaced = this.#replacedLoad !== undefined && page.load !== this.#replacedLoad;
    // If a reload did not inject the script, another one would not either.
    if (isReplaced && !page.isInjected) this.#origin = undefined;
    if (isReplaced) this.#replacedLoad = undefined;
    if (page.build === 'none' || page.hasAgent) return;
    if (page.build === 'production') return 'production';
    if (page.isInjected) return 'missed';
    // A navigation other than a reload may carry a single-use value, such as an OAuth authorization code.
    if (page.origin !== this.#origin || !page.isReload || this.#replacedLoad !== undefined) return 'development';
    this.#quickReloadCount = now - this.#lastReloadTime < QUICK_RELOAD_WINDOW_MS ? this.#quickReloadCount + 1 : 0;
    if (this.#quickReloadCount > MAX_QUICK_RELOADS) {
      this.#origin = undefined;
      return 'development';
    }
    this.#replacedLoad = page.load;
    this.#lastReloadTime = now;
    return 'reload';
  }
}
