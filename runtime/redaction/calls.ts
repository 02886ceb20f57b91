import { type Parameter, parseParameters } from '../utils/parameters.js';
import { isOpaque } from '../utils/proxies.js';
import { REDACTED, secrets } from './secrets.js';

interface CalledMethod {
  name: string;
  value: unknown;
}

interface MaskedCall {
  /** The arguments, with `REDACTED` instead of each secret. */
  args: unknown[];
  /** The arguments that may name the method's result, as in `get('JWT_SECRET')`. */
  keys: string[];
}

const KEY_PATTERN = /^[a-z_][\w.:/-]{0,99}$/i;
const MAX_KEYS = 3;
/** A name that a minifier, a compiler or a generic wrapper assigns: `e`, `_x2`, `t$`, `arg0`, `param`. */
const GENERATED_NAME = /^_*([a-z$]\d*|(?!(id|ip|db|to|by|on|at|op|tz|os)$)[\w$]{2}|(arg|argument|param|ref)s?_?\d*|)$/i;
const MAX_LIST_LENGTH = 1000;

/**
 * An argument is secret by the name of its method or its parameter, or by the argument before, as in `set(key, value)`.
 * Where the parameter's name is unknown, any string may be a secret.
 */
export function maskArguments({ name, value: method }: CalledMethod, actualArgs: unknown[]): MaskedCall {
  secrets.readEnvironment();
  const parameters = getParameters(method);
  const keys: string[] = [];
  let key: string | undefined;
  const args = actualArgs.map((arg, index) => {
    const parameter = parameters[index] ?? parameters.find(({ rest }) => rest);
    const isSecret = secrets.isSecret(parameter?.name, arg) || secrets.isSecret(name, arg) || isSecretSetting(key, arg);
    key = !isSecret && typeof arg === 'string' && KEY_PATTERN.test(arg) ? arg : undefined;
    if (key && keys.length < MAX_KEYS) keys.push(key);
    if (isSecret) return REDACTED;
    secrets.collect(arg);
    return !parameter || parameter.rest || GENERATED_NAME.test(parameter.name) ? maskUnnamedArgument(arg) : arg;
  });
  return { args, keys };
}

export function maskOutcome(method: string, keys: string[], outcome: unknown, threw: boolean): unknown {
  secrets.readEnvironment();
  if (!threw && (secrets.isSecret(method, outcome) || keys.some((key) => isSecretSetting(key, outcome))))
    return REDACTED;
  secrets.collect(outcome);
  return outcome;
}

/**
 * A value that is read or written by `key` is usually a setting, so it is retained longer than a call's other secrets.
 */
function isSecretSetting(key: string | undefined, value: unknown): boolean {
  return secrets.isSecret(key, value, 'scoped');
}

const isSecretString = (value: unknown) =>
  typeof value === 'string' && !!value && secrets.shouldRedactUnnamedArgument(value);

/** Masks a string, or the strings in an array, as `([user, password])` receives. An object's keys name its values. */
function maskUnnamedArgument(arg: unknown): unknown {
  if (isSecretString(arg)) return REDACTED;
  if (isOpaque(arg) || !Array.isArray(arg)) return arg;
  const items = Array.from(
    { length: Math.min(arg.length, MAX_LIST_LENGTH) },
    (_, index): unknown => Object.getOwnPropertyDescriptor(arg, index)?.value,
  );
  const masked = items.map((item) => (isSecretString(item) ? REDACTED : item));
  return masked.includes(REDACTED) ? Object.assign(masked, { length: arg.length }) : arg;
}

const parameterCache = new WeakMap<object, Parameter[]>();

/** The parameters that the source of `method` declares. A bound or native function, or a Proxy, declares none. */
export function getParameters(method: unknown): Parameter[] {
  if (typeof method !== 'function') return [];
  const parameters = parameterCache.get(method) ?? parseParameters(Function.prototype.toString.call(method));
  parameterCache.set(method, parameters);
  return parameters;
}
