import { signal } from '@preact/signals';

const STORAGE_KEY = 'wirescope:settings';
const VERSION = 1;
const MAX_VALUES = 200;

type SettingsStorage = Pick<Storage, 'getItem' | 'setItem'>;
type Values = Record<string, unknown>;

/** The user's panel settings, stored as `{ version, values }`. Unknown keys are preserved. */
export class Settings {
  /** Whether the last change could not be persisted, and so lasts only until this panel closes. */
  readonly isUnsaved = signal(false);
  readonly #values = signal<Values>({});
  readonly #getStorage: () => SettingsStorage;

  /** `getStorage` is a function, because reading `localStorage` throws in a sandboxed frame. */
  constructor(getStorage: () => SettingsStorage = () => localStorage) {
    this.#getStorage = getStorage;
    this.#values.value = this.#read() ?? {};
  }

  get(name: string): string {
    const value = this.#values.value[name];
    return typeof value === 'string' ? value : '';
  }

  /** An empty `value` removes the setting. */
  set(name: string, value: string): void {
    // Another panel may have written settings since this one opened.
    const stored = this.#read();
    const base = this.isUnsaved.peek() || !stored ? { ...stored, ...this.#values.peek() } : stored;
    const others = Object.entries(base).filter(([other]) => other !== name);
    const values = Object.fromEntries([...others, ...(value ? [[name, value]] : [])].slice(-MAX_VALUES));
    this.#values.value = values;
    this.isUnsaved.value = !stored || !this.#write(values);
  }

  /** Returns `undefined` if the stored `version` is newer, so that those settings are not overwritten. */
  #read(): Values | undefined {
    try {
      const { version, values } = JSON.parse(this.#getStorage().getItem(STORAGE_KEY) ?? '{}');
      if (version > VERSION) return;
      return values && typeof values === 'object' ? values : {};
    } catch {
      // Corrupt settings are treated as empty.
      return {};
    }
  }

  #write(values: Values): boolean {
    try {
      this.#getStorage().setItem(STORAGE_KEY, JSON.stringify({ version: VERSION, values }));
      return true;
    } catch {
      return false;
    }
  }
}
