// Uses Node's inspector to read what JavaScript cannot: source locations, closures and private fields.

import { getNodeModule, nodeProcess } from './node.js';
import { checkPermission } from './permissions.js';
import { isProxy } from './proxies.js';
import { isNative } from './reflection.js';

const EMPTY_BLOCKS = '{}'.repeat(32);

/**
 * Returns whether V8 collects block coverage in this thread, for any inspector session. The protocol has no such query,
 * so this compiles two scripts without running them: empty blocks produce bytecode only when they get coverage counters.
 */
function isBlockCoverageEnabled(): boolean {
  const vm = getNodeModule('node:vm');
  if (!vm) return false;
  // A unique `filename` bypasses V8's compilation cache, whose entry may predate the start of coverage.
  const options = { filename: `wirescope-${Math.random()}` };
  const getCompiledSize = (source: string) => new vm.Script(source, options).createCachedData().length;
  return getCompiledSize(EMPTY_BLOCKS) > getCompiledSize(' '.repeat(EMPTY_BLOCKS.length));
}

type PostCommand = <Result>(command: string, parameters?: object) => Result | undefined;

// The parts of the inspector's responses that are read here.
type RemoteObject = { type?: string; objectId?: string; value?: unknown; description?: string };
type Property = { name: string; value?: RemoteObject };
type Properties = { result: Property[]; internalProperties?: Property[] };
type FunctionLocation = { scriptId: string; lineNumber: number; columnNumber: number };

const INSPECTOR_PURPOSE = "tell libraries from the app's code, find source lines and time handlers that a router holds";

/** The key on `node:inspector` of the retained session. Jest reloads this module for each test file, but not that one. */
const RETAINED_SESSION = Symbol.for('wirescope.retainedSession');

/**
 * V8 discards all block coverage counters when the last session disables the `Debugger` domain, and then reports every
 * called function as fully covered. Under coverage, one session therefore stays enabled until the thread exits. Without
 * coverage none does, because an enabled debugger slows down compilation and exceptions.
 */
function preserveBlockCoverage(inspector: typeof import('node:inspector')): void {
  if (RETAINED_SESSION in inspector || !isBlockCoverageEnabled()) return;
  const session = new inspector.Session();
  session.connect();
  session.post('Debugger.enable');
  // Otherwise a `debugger` statement in the app would pause for this session.
  session.post('Debugger.setSkipAllPauses', { skip: true });
  Object.defineProperty(inspector, RETAINED_SESSION, { value: session });
}

/**
 * Runs `callback` in a temporary, synchronous inspector session. Returns `undefined` if the inspector is unavailable or
 * Node's permission model denies it. If `callback` enables the debugger, `onScript` receives each loaded script.
 */
function withInspectorSession<T>(
  callback: (post: PostCommand) => T,
  onScript?: (id: string, url: string) => void,
): T | undefined {
  const inspector = getNodeModule('node:inspector');
  if (!inspector || !checkPermission('inspector', INSPECTOR_PURPOSE)) return;
  try {
    const session = new inspector.Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => onScript?.(params.scriptId, params.url));
    try {
      return callback(<Result>(command: string, parameters = {}) => {
        if (command === 'Debugger.enable') preserveBlockCoverage(inspector);
        let result: unknown;
        session.post(command, parameters, (_, response) => {
          result = response;
        });
        return result as Result | undefined;
      });
    } finally {
      session.disconnect();
    }
  } catch {
    return;
  }
}

export interface SourceLocation {
  /** A path or a URL. */
  file: string;
  /** `line` and `column` are zero-based. */
  line: number;
  column: number;
}

const DEFINITION_KEY = 'wirescope.definition';
const scriptUrls = new Map<string, string>();

const recordScript = (id: string, url: string) => void scriptUrls.set(id, url);

/**
 * Caches the URLs of the loaded scripts. This is the slow part of `getSourceLocation`, which otherwise does it on
 * demand.
 */
export function preloadScripts(): void {
  withInspectorSession((post) => post('Debugger.enable'), recordScript);
}

/** Returns the source location of each of `functions`, in Node. Runs no app code. */
export function getSourceLocations(functions: object[]): (SourceLocation | undefined)[] {
  const sourceLocations = withInspectorSession((post) => {
    Reflect.set(globalThis, Symbol.for(DEFINITION_KEY), functions);
    const list = post<{ result: RemoteObject }>('Runtime.evaluate', {
      expression: `globalThis[Symbol.for('${DEFINITION_KEY}')]`,
    });
    Reflect.deleteProperty(globalThis, Symbol.for(DEFINITION_KEY));
    const getProperties = (object: RemoteObject | undefined) =>
      post<Properties>('Runtime.getProperties', { objectId: object?.objectId, ownProperties: true });
    const locations = getProperties(list?.result)
      ?.result.slice(0, functions.length)
      .map(({ value }) => getProperties(value)?.internalProperties?.find(({ name }) => name === '[[FunctionLocation]]'))
      .map((property) => property?.value?.value as FunctionLocation | undefined);
    if (locations?.some((location) => location && !scriptUrls.has(location.scriptId))) post('Debugger.enable');
    return locations?.map(
      (location) =>
        location && {
          file: scriptUrls.get(location.scriptId) ?? '',
          line: location.lineNumber,
          column: location.columnNumber,
        },
    );
  }, recordScript);
  return sourceLocations ?? [];
}

export const getSourceLocation = (method: object): SourceLocation | undefined => getSourceLocations([method])[0];

/**
 * Reads `variable` from the scopes of `closure`, in Node: a string, the strings of an array, or a function's name.
 * Returns `[]` if it is undefined, and `undefined` if it cannot be read. Runs no app code.
 */
export function readClosureNames(closure: object, variable: string): string[] | undefined {
  return withInspectorSession((post) => {
    Reflect.set(globalThis, Symbol.for(DEFINITION_KEY), closure);
    const remoteClosure = post<{ result: RemoteObject }>('Runtime.evaluate', {
      expression: `globalThis[Symbol.for('${DEFINITION_KEY}')]`,
    });
    Reflect.deleteProperty(globalThis, Symbol.for(DEFINITION_KEY));
    const getProperties = (object: RemoteObject | undefined) =>
      post<Properties>('Runtime.getProperties', { objectId: object?.objectId, ownProperties: true });
    const scopes = getProperties(remoteClosure?.result)?.internalProperties?.find(
      ({ name }) => name === '[[Scopes]]',
    )?.value;
    // The last scope is the global one.
    const nearest = getProperties(scopes)?.result.filter(({ name }) => /^\d+$/.test(name));
    for (const scope of nearest?.slice(0, -1).slice(0, 3) ?? []) {
      const found = getProperties(scope.value)?.result.find(({ name }) => name === variable)?.value;
      if (!found) continue;
      const parts = found.objectId
        ? getProperties(found)?.result.filter(({ name }) => /^(\d+|name)$/.test(name))
        : undefined;
      const values: unknown[] = parts?.map(({ value }) => value?.value) ?? [found.value];
      return values.filter((value) => typeof value === 'string');
    }
  });
}

type Method = (...args: unknown[]) => unknown;

const FUNCTION_KEY = 'wirescope.function';
const MAX_VARIABLES = 20;

interface FunctionContents {
  /** For a bound function, the arguments of `bind` and its target. */
  bound?: { target: Method; self: unknown; args: unknown[] };
  /** The objects and functions that it references from its enclosing function scope. */
  variables: Map<string, unknown>;
}

const contentsCache = new WeakMap<object, FunctionContents>();

/** Returns the bound target or closure variables of `method`, which only the inspector exposes. Runs no app code. */
export function getFunctionContents(method: object): FunctionContents {
  let contents = contentsCache.get(method);
  contents ??= isProxy(method) ? undefined : withInspectorSession((post) => readContents(method, post));
  // Without the inspector, handlers that a router references directly can still be found.
  contents ??= { variables: new Map() };
  contentsCache.set(method, contents);
  return contents;
}

function readContents(method: object, post: PostCommand): FunctionContents | undefined {
  const transfer = { method, value: undefined as unknown };
  const evaluate = (path: string) =>
    post<{ result: RemoteObject }>('Runtime.evaluate', {
      expression: `globalThis[Symbol.for('${FUNCTION_KEY}')]${path}`,
    })?.result;
  const getProperties = (object: RemoteObject | undefined) =>
    object && post<Properties>('Runtime.getProperties', { objectId: object.objectId, ownProperties: true });
  const toLocalValue = (object: RemoteObject | undefined) => {
    if (!object?.objectId) return object?.value;
    transfer.value = undefined;
    post('Runtime.callFunctionOn', {
      objectId: evaluate('')?.objectId,
      functionDeclaration: 'function (value) { this.value = value; }',
      arguments: [{ objectId: object.objectId }],
    });
    return transfer.value;
  };
  Reflect.set(globalThis, Symbol.for(FUNCTION_KEY), transfer);
  try {
    const internals = getProperties(evaluate('.method'))?.internalProperties;
    const getInternal = (internalName: string) => internals?.find(({ name }) => name === `[[${internalName}]]`)?.value;
    if (isNative(method)) {
      const [target, self, args] = ['TargetFunction', 'BoundThis', 'BoundArgs'].map((name) =>
        toLocalValue(getInternal(name)),
      );
      if (typeof target !== 'function' || !Array.isArray(args)) return;
      return { bound: { target: target as Method, self, args: Array.from(args) }, variables: new Map() };
    }
    const scope = getProperties(getInternal('Scopes'))?.result[0]?.value;
    if (!scope?.description?.startsWith('Closure')) return;
    const words = new Set(Function.prototype.toString.call(method).match(/[\w$]+/g));
    const used = getProperties(scope)?.result.filter(({ name, value }) => value?.objectId && words.has(name)) ?? [];
    return { variables: new Map(used.slice(0, MAX_VARIABLES).map(({ name, value }) => [name, toLocalValue(value)])) };
  } finally {
    Reflect.deleteProperty(globalThis, Symbol.for(FUNCTION_KEY));
  }
}

const PRIVATE_FIELDS_KEY = 'wirescope.privateFields';

const usesPrivateNamesCache = new WeakMap<object, boolean>();

/** Whether the source of a class in the chain of `prototype` accesses a private name. The chain must have no Proxy. */
export function usesPrivateNames(prototype: object | null): boolean {
  if (!prototype) return false;
  let result = usesPrivateNamesCache.get(prototype);
  if (result === undefined) {
    const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    const source = typeof type === 'function' ? Function.prototype.toString.call(type) : '';
    result = /[\s.;{}]#[\p{ID_Start}_$]/u.test(source) || usesPrivateNames(Object.getPrototypeOf(prototype));
    usesPrivateNamesCache.set(prototype, result);
  }
  return result;
}

/** Whether `readPrivateFields` may find any in `instance`, whose prototype chain must contain no Proxy. */
export const mayHavePrivateFields = (instance: object): boolean =>
  !!nodeProcess?.versions?.node && usesPrivateNames(Object.getPrototypeOf(instance));

/** The `#private` fields of `instance` that contain a string or an object, read by Node's inspector. No getter runs. */
export function readPrivateFields(instance: object): [name: string, value: unknown][] {
  const transfer = { instance, objects: [] as unknown[] };
  Reflect.set(globalThis, Symbol.for(PRIVATE_FIELDS_KEY), transfer);
  try {
    return withInspectorSession((post) => requestFields(post, transfer)) ?? [];
  } finally {
    Reflect.deleteProperty(globalThis, Symbol.for(PRIVATE_FIELDS_KEY));
  }
}

function requestFields(post: PostCommand, transfer: { objects: unknown[] }): [string, unknown][] {
  const transferExpression = `globalThis[Symbol.for('${PRIVATE_FIELDS_KEY}')]`;
  const objectId = post<{ result: RemoteObject }>('Runtime.evaluate', {
    expression: `${transferExpression}?.instance`,
  })?.result.objectId;
  const fields =
    post<{ privateProperties?: Property[] }>('Runtime.getProperties', { objectId, ownProperties: true })
      ?.privateProperties ?? [];
  const objectFields = fields.filter(({ value }) => value?.type === 'object' && value.objectId);
  if (objectFields.length)
    post('Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: `function (...objects) { ${transferExpression}.objects = objects; }`,
      arguments: objectFields.map(({ value }) => ({ objectId: value?.objectId })),
    });
  return fields.map((field) => [field.name, field.value?.value ?? transfer.objects[objectFields.indexOf(field)]]);
}
