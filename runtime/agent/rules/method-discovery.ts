// Finds the methods of an instance that rules can intercept, and those whose references may bypass a wrapper.

import { AdvisedMethod } from '../../aop/advised-method.js';
import type { Method } from '../../aop/types.js';
import { isSignal } from '../../interop/signals.js';
import { findDescriptor, getOwnDescriptor, listMethods, unwrap } from '../../utils/methods.js';
import { getNodeModule } from '../../utils/node.js';
import { isOpaque, isProxy } from '../../utils/proxies.js';
import { dataProperty, isClass, isInstance, isNative } from '../../utils/reflection.js';
import { isRouter } from './route-handlers.js';

const NODE_MODULE_IDS = ['node:events', 'node:stream', 'node:net', 'node:http', 'node:async_hooks'] as const;

/** Whether `prototype` belongs to a Node built-in class. Those are written in JavaScript, so `isNative` misses them. */
function isNodeBuiltinPrototype(prototype: object): boolean {
  const ctor = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  const name = typeof ctor === 'function' && dataProperty(ctor, 'name');
  if (typeof name !== 'string' || !getNodeModule('node:events')) return false;
  const isGlobal =
    !Object.prototype.propertyIsEnumerable.call(globalThis, name) && Reflect.get(globalThis, name) === ctor;
  return isGlobal || NODE_MODULE_IDS.some((id) => Object(getNodeModule(id))[name] === ctor);
}

/** Why a rule skips a function that it does not select explicitly. */
export const SKIP_REASONS = {
  field: 'it is a function held as data, and wrapping it would change its identity. Name it exactly, or ask for fields',
  proxy: 'the object is a Proxy, and looking into it runs its traps. Name its methods exactly',
};

export type MemberKind = keyof typeof SKIP_REASONS | 'method';

/** The cached analysis of a prototype. Request scopes create many instances of each. */
interface PrototypeInfo {
  isOpaque: boolean;
  hasDataFields: boolean;
  /** Whether it is the prototype of a Node built-in class, such as `IncomingMessage`. */
  isNodeBuiltin: boolean;
  methods: string[];
}

const EMPTY_PROTOTYPE_INFO: PrototypeInfo = {
  isOpaque: false,
  hasDataFields: false,
  isNodeBuiltin: false,
  methods: [],
};
let prototypeCache = new WeakMap<object, PrototypeInfo>();

/** Invalidates the cache, because the app may have modified its prototypes. */
export function clearPrototypeCache(): void {
  prototypeCache = new WeakMap();
}

function getPrototypeInfo(prototype: object | null): PrototypeInfo {
  if (!prototype || prototype === Object.prototype || prototype === Function.prototype) return EMPTY_PROTOTYPE_INFO;
  const info = prototypeCache.get(prototype) ?? inspectPrototype(prototype);
  prototypeCache.set(prototype, info);
  return info;
}

function inspectPrototype(prototype: object): PrototypeInfo {
  if (isOpaque(prototype)) return { ...EMPTY_PROTOTYPE_INFO, isOpaque: true };
  const hasDataFields = isInstance(Object.create(prototype));
  if (isNodeBuiltinPrototype(prototype)) return { ...EMPTY_PROTOTYPE_INFO, hasDataFields, isNodeBuiltin: true };
  const inherited = getPrototypeInfo(Object.getPrototypeOf(prototype)).methods.filter(
    (name) => !Object.hasOwn(prototype, name),
  );
  return { ...EMPTY_PROTOTYPE_INFO, hasDataFields, methods: [...listOwnMethods(prototype), ...inherited] };
}

const listOwnMethods = (object: object) =>
  Object.getOwnPropertyNames(object).filter(
    (name) => name !== 'constructor' && isAppFunction(getOwnDescriptor(object, name)?.value),
  );

/**
 * Whether `value` is an app function other than a class or a signal. A signal is state, which templates read
 * constantly.
 */
function isAppFunction(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  const method = unwrap(value as Method);
  if (isSignal(method)) return false;
  return !isClass(method) && (!isNative(method) || (!isOpaque(method) && String(method.name).startsWith('bound ')));
}

/**
 * Lists the members of `target` that can be intercepted. Injected classes are excluded, as are inherited platform
 * methods that are not in `explicitNames`. `includePlatform`, used for `instrument`, adds all platform methods and
 * `on…` handlers. For a Proxy, only `explicitNames` are read, and `*` represents the rest.
 */
export function listInterceptableMembers(
  target: object,
  includePlatform: boolean,
  explicitNames: string[],
): Map<string, MemberKind> {
  const info = isProxy(target) ? undefined : getPrototypeInfo(Object.getPrototypeOf(target));
  if (!info || info.isOpaque) {
    const functionNames = explicitNames.filter((name) => {
      const value = dataProperty(target, name);
      return typeof value === 'function' && !isSignal(value);
    });
    return new Map([...functionNames, '*'].map((name) => [name, 'proxy']));
  }
  const members = new Map<string, MemberKind>();
  const add = (name: string) => {
    if (!isSignal(dataProperty(target, name)))
      members.set(name, info.hasDataFields && isField(target, name) ? 'field' : 'method');
  };
  // The time of every untimed handler would be attributed to the router's own methods.
  if (isRouter(target)) {
    for (const name of explicitNames)
      if (isAppFunction(dataProperty(target, name)) && name !== 'constructor') add(name);
    return members;
  }
  if (includePlatform) {
    for (const name of listMethods(target)) if (!isClass(unwrap(dataProperty(target, name) as Method))) add(name);
    for (const name in target) {
      const getter = name.startsWith('on') && findDescriptor(target, name)?.get;
      if (getter && isNative(getter) && typeof Reflect.get(target, name) === 'function') members.set(name, 'method');
    }
    return members;
  }
  if (!info.isNodeBuiltin) for (const name of listOwnMethods(target)) add(name);
  for (const name of info.methods) if (!Object.hasOwn(target, name)) members.set(name, 'method');
  for (const name of explicitNames) if (isAppFunction(dataProperty(target, name)) && name !== 'constructor') add(name);
  return members;
}

/** Whether the function is stored as data. One that the app's own advice wraps has already lost its identity. */
function isField(target: object, name: string): boolean {
  const advisedMethod = AdvisedMethod.find(target, name);
  if (!advisedMethod) return Object.hasOwn(target, name);
  return !advisedMethod.isInherited && !advisedMethod.hasAppAdvice;
}

/** As in `bus.on(type, this.handle)` or `this.bus.on(type, this.handle.bind(this))`. */
const METHOD_ARGUMENT =
  /(?<![\w$])([\w$]+)\.[\w$]+\((?:[^();]|\([^();]*\)){0,200}?\bthis\.([\w$]+)(?:\.bind\(this\))?\s*[,)]/g;

/**
 * Maps each method that one of `methods` passes as an argument to the name of the receiving object. A reference taken
 * before timing began bypasses the wrapper, and only the source code reveals it.
 */
export function findPassedMethods(target: object, methods: Iterable<string>): Map<string, string> {
  const receivers = new Map<string, string>();
  if (isOpaque(target)) return receivers;
  for (const name of methods) {
    const method = unwrap(dataProperty(target, name));
    const source = typeof method === 'function' ? Function.prototype.toString.call(method) : '';
    if (!/\bthis\.[\w$]+(?:\.bind\(this\))?\s*[,)]/.test(source)) continue;
    for (const [, receiver = '', methodName = ''] of source.matchAll(METHOD_ARGUMENT))
      receivers.set(methodName, receiver);
  }
  return receivers;
}
