// Decides from its key whether a value is secret.

import { isOpaque } from '../utils/proxies.js';
import { getTypeName, isInstance } from '../utils/reflection.js';

export type Mask = RegExp | ((key: string) => boolean) | false;

/** Returns whether `value` must be redacted under `key`. */
export type SecretPredicate = (key: string, value: unknown) => boolean;

// Sentry's default denylist, without personal data and with a few additions.
const SECRET_WORD = [
  'pass(word|wd|phrase|code)|secret|token(?!i[sz])|(api|access|private|signing|encryption|account|master)_?key',
  'authorization|credential|cookie|(^|_)(pwd|jwt)(?![a-z])|(^|_)(salt|pepper|[ht]?otp(_code)?)$',
  // `DBPASS` and `SMTP_PW`, but not the English words that end in `pass`.
  '(?<!com|by|sur|tres|over|under|multi|low|high|band|sub|render)pass$|pwd?$',
].join('|');
const SECRET_KEY = new RegExp(SECRET_WORD);
const ENDS_IN_SECRET = new RegExp(`(${SECRET_WORD})$`);
/** These often name a service or a settings group, so they are secret only if the value is a string. */
const SECRET_AS_TEXT = /(^|_)(auth|bearer|[cx]srf|session(_?id)?|phpsessid|connect_sid|dsn)$/;
/** A webhook URL is a credential: it is sufficient to post to the webhook. */
const WEBHOOK = /(^|_)(web_?)?hooks?_(ur[il]|endpoint)s?$|(^|_)web_?hook$/;
/** Keys that describe a secret, such as `TOKEN_EXPIRES_IN`. `getSecretByName` returns the secret itself. */
const SETTING =
  /(?<!(^|_)(by|for|from|with|at))(^|_)(ur[il]|endpoint|path|file|dir|name|type|ttl|expires(_in|_at)?|expiry|expiration(_time)?|max_age|timeout|issuer|audience|algorithms?|length|count|domain|field|prefix|same_site|enabled)$/;
const NON_SECRET_KEY =
  /(^|_)(public|publishable|cache|primary|foreign|sort|partition|routing|idempotency|storage|metadata|roles?|object|row|index|lock|unique)_key$/;

function toSnakeCase(key: string): string {
  return key
    .slice(0, 200)
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/[^a-z]+/gi, '_')
    .replace(/_$/, '')
    .toLowerCase();
}

const MAX_CACHED_KEYS = 5000;
const MAX_CACHED_KEY_LENGTH = 100;
const nonSecretKeys = new Set<string>();

/** Whether no value under `key` is secret. The result is cached, because each request's objects have the same keys. */
function isNonSecretKey(key: string): boolean {
  if (nonSecretKeys.has(key)) return true;
  const words = toSnakeCase(key);
  if (SECRET_KEY.test(words) || SECRET_AS_TEXT.test(words) || WEBHOOK.test(words) || words.endsWith('_key'))
    return false;
  if (nonSecretKeys.size === MAX_CACHED_KEYS) nonSecretKeys.clear();
  if (key.length <= MAX_CACHED_KEY_LENGTH) nonSecretKeys.add(key);
  return true;
}

/** Whether `text` looks randomly generated, like an API key and unlike a name. */
export function isRandomToken(text: string): boolean {
  return /^[\w+/=-]{16,}$/.test(text) && /\d/.test(text) && /[a-z]/i.test(text);
}

/** Whether `key` names an attribute of a secret rather than the secret. */
export function isSettingKey(key: string): boolean {
  const words = toSnakeCase(key);
  return SETTING.test(words) && !/^secret_(.*_)?ur[il]$/.test(words);
}

/**
 * Whether `key` names a settings group, whose nested keys determine what is secret: `jwtOptions`, or an injection token
 * such as Nest's `CONFIGURATION_TOKEN`.
 */
function isSettingsGroupKey(key: string, words: string): boolean {
  const rest = key.endsWith('_TOKEN') ? words.slice(0, -'_token'.length) : words;
  if (/(^|_)(options|config(uration)?|settings)$/.test(rest)) return !SECRET_KEY.test(rest.replace(/jwt|token/g, ''));
  return rest !== words && !SECRET_KEY.test(rest) && !/(^|_)(access|refresh|id|o?auth|api|bearer|session)$/.test(rest);
}

/**
 * The default predicate. A number is secret only if `key` names the secret itself: `passcode`, but not `tokenCount` or
 * `maxTokens`.
 */
export function isSecretByDefault(key: string, value: unknown): boolean {
  if (value === undefined || value === null || typeof value === 'boolean' || isNonSecretKey(key)) return false;
  // The shell's working directory.
  if (/^(OLD)?PWD$/.test(key) && typeof value === 'string' && /^(\/|[a-z]:[\\/])/i.test(value)) return false;
  const words = toSnakeCase(key);
  if (typeof value === 'number' || typeof value === 'bigint') return ENDS_IN_SECRET.test(words);
  if (typeof value === 'object' && isSettingsGroupKey(key, words)) return false;
  if (typeof value === 'string' && WEBHOOK.test(words)) return value.includes('://') || isRandomToken(value);
  if (SECRET_KEY.test(words)) return !isSettingKey(key);
  if (typeof value !== 'string') return false;
  if (SECRET_AS_TEXT.test(words)) return true;
  // `STRIPE_KEY` is a secret by its name. In camel case most such names are keys of maps, so the value decides.
  return words.endsWith('_key') && !NON_SECRET_KEY.test(words) && (key.endsWith('_KEY') || isRandomToken(value));
}

const normalizeName = (name: string) => name.replace(/[-_# ]/g, '').toLowerCase();

/**
 * Whether `text` only repeats `key`, as an enum member does: `API_KEY = 'api_key'`. Where `key` has several words, `text`
 * may have a namespace, as in `PASSWORD_RESET = 'auth.password_reset'`.
 */
export function isKeyRepeated(key: string, text: string): boolean {
  if (text.length > key.length + 100) return false;
  const name = toSnakeCase(key).includes('_') ? text.replace(/^(@?[a-z_-]+[.:/])+|^x-/i, '') : text;
  return [text, name].some((candidate) => normalizeName(candidate) === normalizeName(key));
}

export const CREDENTIAL_HEADER = /^((proxy-)?authorization|(set-)?cookie|x-[\w-]+)$/i;
const HEADER_NAME =
  /^((x|content|accept|access|cache|if|sec|user|proxy|set)(-[a-z]+)+|accept|origin|host|cookie|authorization)$/i;
const FIELD_NAME = /^[a-z_]+([.-][a-z_]+)*\d?$/i;

/** Whether adjacent list items are a name and its value, and not two names as in `['password', 'email']`. */
export function isNameValuePair(name: string, value: string): boolean {
  if (CREDENTIAL_HEADER.test(name)) return !HEADER_NAME.test(value);
  return name.length <= 100 && FIELD_NAME.test(name) && !FIELD_NAME.test(value);
}

/**
 * Returns the key that decides whether `owner[key]` is secret. In a `[name, value]` pair, or in a flat list of names
 * and values such as `rawHeaders`, that is the previous item.
 */
export function getMemberKey<Key>(owner: unknown, key: Key): Key | string {
  if (typeof key !== 'string' || Number(key) % 2 !== 1 || !Array.isArray(owner)) return key;
  const [name, value] = [Number(key) - 1, key].map((index) => Object.getOwnPropertyDescriptor(owner, index)?.value);
  if (typeof name !== 'string') return key;
  const isPair = typeof value === 'string' ? isNameValuePair(name, value) : CREDENTIAL_HEADER.test(name);
  return isPair ? name : key;
}

export function createSecretPredicate(mask: Mask | undefined): SecretPredicate {
  if (mask === undefined) return isSecretByDefault;
  return typeof mask === 'function' ? (key) => mask(key) : (key) => !!mask && key.search(mask) >= 0;
}

const SERVICE_SUFFIX =
  /(service|repo(sitory)?|store|guard|strategy|controller|resolver|provider|manager|client|factory|module|handler|middleware|interceptor|pipe|parser|verifier|validator|hasher|encoder|generator|helper)$/i;

const listOwnValues = (object: object) =>
  Object.keys(object).map((key) => Object.getOwnPropertyDescriptor(object, key)?.value);

/** Whether `value`, under a `key` such as `jwtService`, is a service that uses secrets rather than a secret. */
export function isService(key: string, value: unknown, isComponent: (value: object) => boolean): boolean {
  if (typeof value !== 'object' || !value) return false;
  if (isOpaque(value)) return SERVICE_SUFFIX.test(key);
  if (Array.isArray(value) || ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set) return false;
  const type = getTypeName(value);
  // A `SecretsService` may store secrets under any keys.
  const isVault = /secret|credential/i.test(key + type) || /(token|password|key|cookie)s?$/i.test(type);
  if (isVault && listOwnValues(value).some((inner) => typeof inner === 'string')) return false;
  if (isInstance(value))
    return SERVICE_SUFFIX.test(type) || SERVICE_SUFFIX.test(key) || (!isVault && isComponent(value));
  return SERVICE_SUFFIX.test(key) && listOwnValues(value).some((inner) => typeof inner === 'function');
}
