import { unwrapReactive } from '../interop/signals.js';
import { nodeProcess } from '../utils/node.js';
import { databaseRedaction, redactDatabaseMessages } from './database-messages.js';
import {
  createSecretPredicate,
  isKeyRepeated,
  isRandomToken,
  isSecretByDefault,
  isService,
  type Mask,
} from './keys.js';
import { findSecretPatterns, type Range } from './patterns.js';
import { createSearchPass, type DeferredSearch, DeferredSearches, type SearchPass, searchValue } from './search.js';
import { MAX_SECRET_LENGTH, MIN_SECRET_LENGTH, SecretIndex, type SecretSource } from './secret-index.js';

export const REDACTED = '••••••';

/** Reading the environment is slow, so one reading is cached for this long. */
const ENVIRONMENT_TTL_MS = 100;
/** Environment values that are not secret under any name: a flag, a small number, a duration or a path. */
const NON_SECRET_VALUE =
  /^(true|false|(en|dis)abled|required|optional|default|undefined|development|production|\d{1,7}|\d+ ?(ms|[smhd]|(second|minute|hour|day)s?)|(~|\.{1,2})?(\/[a-z_.][a-z\d_.-]*){2,})$/;

/** A name, a number, a UUID, a path, a URL, an e-mail address or text with spaces. */
const ORDINARY_ARGUMENT =
  /^([a-z_.:/-]+|[\d.:TZ+-]+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[\w.+-]+@[\w-]+\.[a-z.]+)$|^(\w+:\/)?\/|\s/i;

/** Captured at load time, in case the global is later advised or mocked. */
const { now } = Date;

/** The agent's access to the app's components. */
interface ComponentSource {
  has(value: object): boolean;
  /** Calls `secrets.collect` for each component. */
  search(): void;
}

/**
 * Tracks what must not leave the app: values under secret keys, copies of them elsewhere, and texts that match a secret
 * pattern.
 */
class SecretRegistry {
  #mask: Mask | undefined;
  #predicate = createSecretPredicate(undefined);
  #components: ComponentSource | undefined;
  /** Built lazily, when the first text is displayed. */
  #index: SecretIndex | undefined;
  /** Arguments of unnamed parameters. They may not be secrets, so they mask no names. */
  #unnamedArguments = new SecretIndex();
  readonly #deferred = new DeferredSearches();
  readonly #environment = new Map<string, string>();
  #environmentReadAt = 0;
  #isSearching = false;

  get isInUse(): boolean {
    return !!this.#index;
  }

  setMask(mask: Mask): void {
    if (mask === this.#mask) return;
    this.#mask = mask;
    databaseRedaction.isEnabled = mask !== false;
    this.#predicate = createSecretPredicate(mask);
    this.#index = undefined;
    this.#unnamedArguments = new SecretIndex();
    this.#environment.clear();
  }

  setComponentSource(components: ComponentSource): void {
    this.#components = components;
  }

  /** Whether `input` is secret under `key`. If so, it is recorded, and later copies of it are redacted too. */
  isSecret(key: unknown, input: unknown, source: SecretSource = 'passing', pass?: SearchPass): boolean {
    const value = unwrapReactive(input);
    if (typeof key !== 'string' || typeof value === 'function' || value === REDACTED) return false;
    const secret = this.#isSecretKey(key, value);
    if (secret) this.#search(value, key, source, pass);
    return secret;
  }

  /** Records the secrets in `value`, and in the data and class instances nested in it. */
  collect(value: unknown, source: SecretSource = 'passing', pass?: SearchPass): void {
    this.#search(value, undefined, source, pass);
  }

  /** Calls `search` with `value` before the next text that could quote it is masked, unless it was collected by then. */
  deferSearch(value: unknown, isShortLived: boolean, search: DeferredSearch): void {
    this.#deferred.add(value, isShortLived, search);
  }

  /** Returns whether to mask `text`, the argument of a parameter whose name is unknown. */
  shouldRedactUnnamedArgument(text: string): boolean {
    if (this.#mask === false) return false;
    this.#recordText(text, false, 'passing');
    const isCandidate = text.length <= MAX_SECRET_LENGTH && text !== REDACTED && !ORDINARY_ARGUMENT.test(text);
    if (isCandidate && this.#unnamedArguments.add(text, 'passing')) this.#unnamedArguments.evictOlderHalf('passing');
    return true;
  }

  /**
   * With `isName`, `text` is a name in code. Unless `mayQuoteInstances`, short-lived instances are not searched first, so
   * that the rows which a render updates cause no search of its instances.
   */
  redact(input: string, isName = false, mayQuoteInstances = !isName): string {
    if (input.length < MIN_SECRET_LENGTH || this.#mask === false) return input;
    const text = isName ? input : redactDatabaseMessages(input);
    if (Math.abs(now() - this.#environmentReadAt) > ENVIRONMENT_TTL_MS) this.readEnvironment();
    const index = this.#getIndex();
    this.#deferred.runLongLived();
    if (mayQuoteInstances) this.#deferred.runShortLived();
    const unnamed = isName ? [] : this.#unnamedArguments.find(text, false);
    return redactRanges(text, [
      ...index.find(text, isName),
      ...unnamed,
      ...findSecretPatterns(text, this.#isSecretKey),
    ]);
  }

  /** Redacts `text` by pattern only, without triggering the search of components. */
  redactPatterns(text: string): string {
    return this.#mask === false ? text : redactRanges(text, findSecretPatterns(text, this.#isSecretKey));
  }

  /** Searches the environment and every component again, since they may have received new secrets. */
  refresh(): void {
    if (!this.#index) return void this.#getIndex();
    if (this.#isSearching) return;
    this.#isSearching = true;
    try {
      this.readEnvironment();
      this.#components?.search();
    } finally {
      this.#isSearching = false;
    }
  }

  /** An app may load its `.env` file at any time. */
  readEnvironment(): void {
    this.#environmentReadAt = now();
    for (const [name, value] of listEnvironmentVariables()) {
      if (typeof value !== 'string' || this.#environment.get(name) === value) continue;
      this.#environment.set(name, value);
      const isPassword = /(PASS(WORD|WD)?|PWD?|SECRET|PIN|OTP|SALT|PEPPER)$/i.test(name) && /^\d+$/.test(value);
      const isSecret = this.#isSecretKey(name, value) && !isKeyRepeated(name, value);
      if (isPassword || !NON_SECRET_VALUE.test(value)) this.#recordText(value, isSecret, 'configured');
    }
  }

  readonly #isComponent = (object: object): boolean => !!this.#components?.has(object);

  readonly #isSecretKey = (key: string, value: unknown): boolean => {
    try {
      if (!this.#predicate(key, value)) return false;
      return this.#predicate !== isSecretByDefault || !isService(key, value, this.#isComponent);
    } catch {
      // The app's `mask` function threw. That must neither reach the app nor expose a secret.
      return true;
    }
  };

  #getIndex(): SecretIndex {
    if (this.#index) return this.#index;
    this.#index = new SecretIndex();
    this.refresh();
    return this.#index;
  }

  /** Records `text` if `isSecret`, and any secret inside it, such as the password of a URL. */
  #recordText(text: string, isSecret: boolean, source: SecretSource): void {
    if (text.length < MIN_SECRET_LENGTH || text.length > MAX_SECRET_LENGTH || this.#mask === false) return;
    const index = this.#getIndex();
    const matches = findSecretPatterns(text, this.#isSecretKey).map((range) => text.slice(...range));
    for (const secret of isSecret ? [text, ...matches, ...listUrlTokens(text)] : matches) {
      if (secret === REDACTED || !index.add(secret, source)) continue;
      // A component may contain one of these secrets by now, which must be recorded as configured before eviction.
      this.refresh();
      index.evictOlderHalf(source);
    }
  }

  #search(value: unknown, secretKey: string | undefined, source: SecretSource, pass = createSearchPass()): void {
    const onString = (text: string, isSecret: boolean) => this.#recordText(text, isSecret, source);
    searchValue(value, secretKey, { isSecretKey: this.#isSecretKey, isComponent: this.#isComponent, onString }, pass);
  }
}

/** The random-looking parts of a secret URL, which an HTTP client reports without the rest of it. */
function listUrlTokens(text: string): string[] {
  return /^https?:\/\//.test(text) ? text.split(/[/?&=#@:]/).filter(isRandomToken) : [];
}

function listEnvironmentVariables(): [string, unknown][] {
  try {
    return Object.entries(nodeProcess?.env ?? {});
  } catch {
    // A sandbox may deny access to the environment.
    return [];
  }
}

function redactRanges(text: string, ranges: Range[]): string {
  let redacted = '';
  let offset = 0;
  for (const [start, end] of ranges.sort(([a], [b]) => a - b)) {
    if (start >= offset) redacted += text.slice(offset, start) + REDACTED;
    offset = Math.max(offset, end);
  }
  return redacted + text.slice(offset);
}

export const secrets = new SecretRegistry();

/** Redacts `text` that will leave the app, such as a message, a URL or SQL. Call it before truncating the text. */
export function redactSecrets(text: string): string {
  return secrets.redact(text);
}
