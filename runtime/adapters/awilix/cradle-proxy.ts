import type { Container, Name } from './support.js';

/** Is called before and after each lookup through a container proxy. */
export interface LookupListener {
  onBeforeLookup(name: Name): void;
  onAfterLookup(name: Name, wasResolved: boolean): void;
}

/**
 * The target of every cradle proxy. The engine reads a descriptor from the target after each `get`, for which awilix
 * would copy every registration. Node's console reads the target directly, and would resolve names if it were a cradle.
 */
const CRADLE_PROXY_TARGET = { [Symbol.for('nodejs.util.inspect.custom')]: () => '[object AwilixContainerCradle]' };

/**
 * Creates the container proxy for one resolver. A cradle has no other hook, and only a proxy observes lookups that a
 * service makes later or after an `await`.
 */
export function createContainerProxy(container: Container, listener: LookupListener): Container {
  const cradle = new Proxy(CRADLE_PROXY_TARGET, new CradleTraps(container.cradle, listener));
  return new Proxy(container, new ContainerTraps(cradle, listener));
}

class ContainerTraps implements ProxyHandler<Container> {
  readonly #cradle: object;
  readonly #listener: LookupListener;
  #resolve: Container['resolve'] | undefined;

  constructor(cradle: object, listener: LookupListener) {
    this.#cradle = cradle;
    this.#listener = listener;
  }

  get(original: Container, key: Name): unknown {
    if (key === 'cradle') return this.#cradle;
    if (key !== 'resolve') return Reflect.get(original, key);
    this.#resolve ??= (name, options) => {
      this.#listener.onBeforeLookup(name);
      let wasResolved = false;
      try {
        const value = original.resolve(name, options);
        wasResolved = true;
        return value;
      } finally {
        this.#listener.onAfterLookup(name, wasResolved);
      }
    };
    return this.#resolve;
  }
}

class CradleTraps implements ProxyHandler<object> {
  readonly #original: object;
  readonly #listener: LookupListener;

  constructor(original: object, listener: LookupListener) {
    this.#original = original;
    this.#listener = listener;
  }

  get(_: object, name: Name): unknown {
    this.#listener.onBeforeLookup(name);
    let wasResolved = false;
    try {
      const value = Reflect.get(this.#original, name);
      wasResolved = true;
      return value;
    } finally {
      this.#listener.onAfterLookup(name, wasResolved);
    }
  }

  set(_: object, name: Name, value: unknown): boolean {
    return Reflect.set(this.#original, name, value);
  }

  defineProperty(_: object, name: Name, descriptor: PropertyDescriptor): boolean {
    return Reflect.defineProperty(this.#original, name, descriptor);
  }

  ownKeys(): (string | symbol)[] {
    return Reflect.ownKeys(this.#original);
  }

  getOwnPropertyDescriptor(_: object, name: Name): PropertyDescriptor | undefined {
    return Reflect.getOwnPropertyDescriptor(this.#original, name);
  }

  getPrototypeOf(): object | null {
    return Reflect.getPrototypeOf(this.#original);
  }
}
