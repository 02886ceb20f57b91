// Names Angular's tokens, and recognizes the ones that belong to Angular or to another library.
import { dataProperty, tokenName } from '../index.js';
import { LIBRARY_NAMES } from './library-names.js';
import { MATERIAL_NAMES } from './material-names.js';
import type { Injector } from './support.js';

/**
 * Returns the declared name of a class or `InjectionToken`. Bundlers prefix a self-referencing class with an
 * underscore.
 */
export function getTokenName(token: unknown): string {
  const description = typeof token === 'object' && token ? dataProperty(token, '_desc') : undefined;
  if (typeof description === 'string') return description || 'InjectionToken';
  return typeof token === 'function' ? tokenName(token).replace(/^_(?=[A-Zɵ])/, '') : tokenName(token);
}

/** Returns a function's name, unless it is anonymous or was inferred from `useValue` or `useFactory`. */
export function getFunctionName(value: unknown): string | undefined {
  const name = typeof value === 'function' && dataProperty(value, 'name');
  return name && !/^use(Value|Factory)$/.test(String(name)) ? getTokenName(value) : undefined;
}

/** Returns the target of a `forwardRef`. Call it only where Angular has just resolved the same reference. */
export const resolveForwardRef = (token: unknown): unknown =>
  typeof token === 'function' && Object.hasOwn(token, '__forward_ref__') ? token() : token;

/** Names from Angular packages that the generated list does not cover, and a token with no description. */
const UNLISTED_NAME_PATTERN =
  /^(ɵ|Platform: |InjectionToken$|(Reactive)?FormsModule$|(NonNullable|Untyped)?FormBuilder$|RadioControlRegistry$|CallSetDisabledState$|NgModelWithFormControlWarning$|Animation(Builder|Driver|Engine|StyleNormalizer)$|Compiler(Factory)?$|JitCompilerFactory$|ResourceLoader(Impl)?$)/;

/** Whether a function is one of the router's own initializers, which have no names. */
export const isRouterInitializer = (value: unknown) =>
  typeof value === 'function' &&
  /\b(setUpLocationChangeListener|BOOTSTRAP_DONE)\b/.test(Function.prototype.toString.call(value));

/** Material names that an app may also use for its own classes, which must still be timed. */
const AMBIGUOUS_MATERIAL_PATTERN =
  /^(Clipboard|Dialog(Config|Data|Ref)?|Dir|DragDrop|Overlay|Platform|MenuStack|TooltipComponent)\$?\d*$/;

function createNameMatcher(list: string): (name: string) => boolean {
  let names: Set<string> | undefined;
  return (name) => {
    names ??= new Set(list.split(/[|\n]/).map((each) => each.replace(/^_+/, '')));
    // Bundlers prefix a self-referencing class with an underscore, and append a number on a name collision.
    const bareName = name.replace(/^_+/, '');
    return !!bareName && (names.has(bareName) || names.has(bareName.replace(/\$?\d+$/, '')));
  };
}

const isAngularName = createNameMatcher(LIBRARY_NAMES);
const isMaterialName = createNameMatcher(MATERIAL_NAMES);

/**
 * Returns the Angular package that `name` belongs to. A page cannot determine a service's source file, so it matches by
 * name.
 */
export function getFramework(name: string): string | undefined {
  if (isAngularName(name) || UNLISTED_NAME_PATTERN.test(name)) return 'Angular';
  return isMaterialName(name) && !AMBIGUOUS_MATERIAL_PATTERN.test(name) ? 'Angular Material' : undefined;
}

/**
 * Whether `type` is a component that was compiled with the app. A published library's components have no `debugInfo`.
 */
const hasSourceFile = (type: unknown): boolean =>
  typeof type === 'function' && !!dataProperty(Object(dataProperty(type, 'ɵcmp')), 'debugInfo');

/** Under JIT the definition is a getter, and a component's origin cannot be determined. */
export const isLibraryComponent = (type: unknown): boolean =>
  typeof type === 'function' && !!dataProperty(type, 'ɵcmp') && !hasSourceFile(type);

/** The directives of Angular's common, router and forms packages, and the tokens that those provide. */
const DIRECTIVE_NAMES = [
  'Ng(Class|ComponentOutlet|ForOf|If|OptimizedImage|Plural(Case)?|Style|Switch(Case|Default)?|TemplateOutlet)',
  'Router(Link(Active)?|Outlet)',
  'Ng(Control(Status(Group)?)?|Form|Model(Group)?|SelectOption|ValueAccessor|(Async)?Validators)',
  'Form(Control|Group|Array)(Directive|Name)',
  'ControlContainer',
  '(Default|Number|Range|(Checkbox|Radio|Select|SelectMultiple)Control)ValueAccessor',
  '((Checkbox)?Required|Email|(Min|Max)(Length)?|Pattern)Validator',
];
const DIRECTIVE_PATTERN = new RegExp(`^(${DIRECTIVE_NAMES.join('|')})(\\$?\\d+)?$`);

/** The part of Angular that a directive, or a token that an element provides, belongs to. */
export function getTemplateFramework(token: unknown): string | undefined {
  if (hasSourceFile(token)) return;
  const name = getTokenName(token);
  return DIRECTIVE_PATTERN.test(name) ? 'Angular' : getFramework(name);
}

/** Returns a definition that Angular has already read, so that under JIT its getter compiles nothing. */
const getCompiledDefinition = (type: unknown, key: string): object =>
  Object(typeof type === 'function' && Object.hasOwn(type, key) ? Reflect.get(type, key) : undefined);

const readList = (definition: object, key: string): unknown[] => [dataProperty(definition, key) ?? []].flat(Infinity);

/** Returns the NgModule of `injector` that lists `token` in its `providers`. */
export function findProvidingModule(injector: Injector, token: object): object | undefined {
  const providesToken = (type: unknown) =>
    readList(getCompiledDefinition(type, 'ɵinj'), 'providers').some(
      (provider) => provider === token || dataProperty(Object(provider), 'provide') === token,
    );
  return [...injector.records.keys()].findLast(providesToken) as object | undefined;
}

/**
 * Libraries list their root services in their modules by design. A library module is recognized by its name or its
 * components.
 */
export function isLibraryModule(module: object, service: object): boolean {
  if (isMaterialName(getTokenName(module)) && isMaterialName(getTokenName(service))) return true;
  // Under JIT this is a getter, and no component has a source file.
  const definition = Object(dataProperty(module, 'ɵmod'));
  const components = [...readList(definition, 'declarations'), ...readList(definition, 'exports')].filter(
    (type) => typeof type === 'function' && dataProperty(type, 'ɵcmp'),
  );
  return components.length > 0 && !components.some(hasSourceFile);
}
