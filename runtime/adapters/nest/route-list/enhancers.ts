// Lists a handler's guards, interceptors, pipes and filters from metadata, so that none needs to have an instance.
import { type EnhancerDescriptor, getTokenLabel, isOpaque, UniqueNames } from '../../index.js';
import { getField, getMetadata, toArray } from '../metadata.js';
import { getGlobalToken } from '../model/descriptors.js';
import type { ModuleRegistry } from '../model/module.js';
import type { Config, Module, Wrapper } from '../types.js';

const KINDS = {
  guard: { key: '__guards__', plural: 'Guards' },
  interceptor: { key: '__interceptors__', plural: 'Interceptors' },
  pipe: { key: '__pipes__', plural: 'Pipes' },
  filter: { key: '__exceptionFilters__', plural: 'Filters' },
} as const;

export type EnhancerKind = keyof typeof KINDS;
export const ALL_KINDS = Object.keys(KINDS) as EnhancerKind[];

/** A snapshot of the global enhancers: the instances, and the wrappers of the request-scoped ones. */
export type GlobalEnhancers = Record<EnhancerKind, { instances: unknown[]; scoped: Wrapper[] }>;

export function getGlobalEnhancers(config: Config | undefined, filterConfig: Config | undefined): GlobalEnhancers {
  const entries = ALL_KINDS.map((kind) => {
    const source = kind === 'filter' ? filterConfig : config;
    const { plural } = KINDS[kind];
    const instances = [...(source?.[`getGlobal${plural}`]() ?? [])];
    return [kind, { instances, scoped: [...(source?.[`getGlobalRequest${plural}`]() ?? [])] }];
  });
  return Object.fromEntries(entries);
}

/** A method that Nest calls, and where it is declared. */
export interface HandlerTarget {
  module: Module;
  type: unknown;
  name: string;
  method: unknown;
}

/** The members of `RouteParamtypes` that pass through pipes: body, query, param, file, files, raw body and cookies. */
const PIPED_IN_HTTP = /^(3|4|5|8|9|12|14|15):|__customRouteArgs__/;

/**
 * Serializes the plain properties of an instance, which distinguish `new RoleGuard('admin')` from `new
 * RoleGuard('clerk')`.
 */
function serializeSettings(value: unknown, depth = 3): string {
  if (Object(value) !== value) return String(value);
  if (!depth || isOpaque(value) || typeof value === 'function') return '';
  const keys = Object.keys(value as object).slice(0, 30);
  return `{${keys.map((key) => `${key}:${serializeSettings(getField(value, key), depth - 1)}`)}}`;
}

/** Lists and names the enhancers of one route list. Name collisions are numbered from 2. */
export class EnhancerLister {
  readonly #app: ModuleRegistry;
  readonly #uniqueNames = new UniqueNames(' #');
  readonly #names = new Map<unknown, Map<string, string>>();
  readonly #globals = new Map<GlobalEnhancers[EnhancerKind], EnhancerDescriptor[]>();

  constructor(app: ModuleRegistry) {
    this.#app = app;
  }

  getName(identity: unknown, base = getTokenLabel(identity), variant = ''): string {
    const names = this.#names.get(identity) ?? new Map<string, string>();
    const name = names.get(variant) ?? this.#uniqueNames.reserve(base);
    this.#names.set(identity, names.set(variant, name));
    return name;
  }

  /** In running order. Nest tries filters from the last bound to the first. */
  list(target: HandlerTarget, globals: GlobalEnhancers, transport: string, kinds = ALL_KINDS): EnhancerDescriptor[] {
    return kinds.flatMap((kind) => {
      const listBound = (level: string, owner: unknown) =>
        toArray(getMetadata(KINDS[kind].key, owner)).map((each) => this.#describe(kind, level, each, target.module));
      const all = [
        ...this.#listGlobal(kind, globals),
        ...listBound('class', target.type),
        ...listBound('method', target.method),
      ];
      return kind === 'pipe' ? this.#listPipes(all, target, transport) : kind === 'filter' ? all.reverse() : all;
    });
  }

  /** Pipes run only for parameters that take them. A message's handler has such parameters by default. */
  #listPipes(
    shared: EnhancerDescriptor[],
    { module, type, name }: HandlerTarget,
    transport: string,
  ): EnhancerDescriptor[] {
    const declared = Object.entries(getMetadata('__routeArguments__', type, name) ?? {});
    const parameters = declared.filter(([key]) => transport !== 'http' || PIPED_IN_HTTP.test(key));
    if (!parameters.length && (transport === 'http' || transport === 'graphql')) return [];
    const own = parameters.flatMap(([, { index, data, pipes }]) => {
      const parameter = typeof data === 'string' ? data : `parameter ${index + 1}`;
      return toArray(pipes).map((pipe) => ({ ...this.#describe('pipe', 'parameter', pipe, module), parameter }));
    });
    return [...shared, ...own];
  }

  #listGlobal(kind: EnhancerKind, { [kind]: globals }: GlobalEnhancers): EnhancerDescriptor[] {
    const cached = this.#globals.get(globals);
    if (cached) return cached;
    const token = `APP_${kind.toUpperCase()}`;
    const unmatched = [...this.#app.listProviders()]
      .map(({ wrapper }) => wrapper)
      .filter((wrapper) => getGlobalToken(wrapper) === token && !wrapper.scope);
    const listed = globals.instances.map((instance) => {
      // In preview mode no factory has run, so several wrappers may have the same empty value.
      const index = unmatched.findIndex((wrapper) => wrapper.instance === instance);
      const [wrapper] = index < 0 ? [] : unmatched.splice(index, 1);
      return wrapper ? this.#describeProvider(kind, wrapper) : this.#describe(kind, 'global', instance);
    });
    listed.push(...globals.scoped.map((wrapper) => this.#describeProvider(kind, wrapper)));
    this.#globals.set(globals, listed);
    return listed;
  }

  #describeProvider(kind: EnhancerKind, wrapper: Wrapper): EnhancerDescriptor {
    const provider = this.#app.getProvider(wrapper);
    const descriptor = { kind, level: 'global', component: provider?.row };
    if (wrapper.isAlias) return { ...descriptor, name: this.getName(wrapper.inject?.[0]) };
    if (wrapper.metatype && !wrapper.inject) return { ...descriptor, name: this.getName(wrapper.metatype) };
    if (wrapper.instance) return { ...this.#describe(kind, 'global', wrapper.instance), ...descriptor };
    return { ...descriptor, name: this.getName(wrapper, provider?.name) };
  }

  #describe(kind: EnhancerKind, level: string, enhancer: unknown, module?: Module): EnhancerDescriptor {
    if (typeof enhancer === 'function') {
      const wrapper = module?.injectables.get(enhancer);
      return { kind, level, name: this.getName(enhancer), component: wrapper && this.#app.getProvider(wrapper)?.row };
    }
    const type = getField(enhancer, 'constructor');
    const name =
      !type || getTokenLabel(type) === 'Object'
        ? this.getName(enhancer, `a plain ${kind}`)
        : this.getName(type, undefined, kind === 'guard' ? serializeSettings(enhancer).replace(/^\{\}$/, '') : '');
    const listed = this.#app.getInstanceProvider(enhancer) ?? this.#app.enhancerInstances.getRow(enhancer);
    return { kind, level, name, component: listed?.row };
  }
}
