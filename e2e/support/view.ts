import { waitUntil } from './wait-until.js';

/** Runs in the page or panel: the elements that match a selector, and whose name or text starts with `name`. */
function findAll(selector, name) {
  const roots = [document, ...[...document.querySelectorAll('*')].flatMap((element) => element.shadowRoot ?? [])];
  return roots
    .flatMap((root) => [...root.querySelectorAll(selector)])
    .filter((element) => (element.getAttribute('aria-label') ?? element.textContent).trim().startsWith(name));
}

/** Returns one API for a page or panel of either browser. Input events are native, not synthetic. */
export function createViewDriver(view) {
  const mapElements = (selector, name, read) =>
    view.run(`(selector, name) => (${findAll})(selector, name).map(${read})`, selector, name);
  async function act(action, selector, name, text) {
    await waitUntil(async () => (await mapElements(selector, name, (element) => !element.disabled))[0], 15_000).catch(
      (cause) => {
        throw new Error(`No enabled element to ${action}: ${selector} "${name}"`, { cause });
      },
    );
    await view
      .act(action, `(selector, name) => (${findAll})(selector, name)[0]`, [selector, name], text)
      .catch((cause) => {
        throw new Error(`Could not ${action}: ${selector} "${name}"`, { cause });
      });
  }
  return {
    run: view.run,
    click: (selector, name = '') => act('click', selector, name),
    type: (selector, text) => act('type', selector, '', text),
    press: (selector, key) => act('press', selector, '', key),
    /** Dispatches a synthetic event, because automation cannot reach the native popup of a `select`. */
    async choose(selector, text) {
      await waitUntil(async () => (await mapElements(`${selector} option`, text, () => true))[0]);
      const selectOption = (option) => {
        option.selected = true;
        option.parentNode.dispatchEvent(new Event('change', { bubbles: true }));
      };
      await mapElements(`${selector} option`, text, selectOption);
    },
    texts: (selector, name = '') => mapElements(selector, name, (element) => element.textContent.trim()),
    text: async (selector) => (await mapElements(selector, '', (element) => element.textContent)).join('\n'),
    attributes: (selector, attribute, name = '') =>
      mapElements(selector, name, `(element) => element.getAttribute('${attribute}')`),
    /** The cells of each table row. */
    rows: (selector) =>
      mapElements(`${selector} tbody tr`, '', (row) => [...row.cells].map((cell) => cell.textContent.trim())),
  };
}
