import { getPackageName } from '../../../utils/packages.js';
import { TokenBucket } from '../../../utils/token-bucket.js';
import type { Call } from './call.js';
import type { MethodStats } from './method-stats.js';

/** `mayBeAnothers`, the `begin` that asks it, the probe and the wrapper. */
const OWN_FRAMES = 4;
const MAX_FRAMES = 24;
/** Reading a stack costs a hundred timed calls, so only this many are read at once. */
const BURST = 200;
/** After this many readings for one caller and callee, more seldom tell anything new. */
const FAMILIAR = 20;
/** Packages that call back only for the caller at hand: routers, pipelines and helpers. */
const NO_QUEUE =
  /^(@(nestjs|koa|apollo|babel|swc|opentelemetry|vitest)[\\/].*|express|router|koa|koa-(compose|router)|fastify|graphql|rxjs|lodash.*|ramda|tslib|meld|wirescope)$/;

/** What the stacks between one caller and one callee have shown. */
interface Readings {
  count: number;
  sawLibrary: boolean;
}

/**
 * Node says who scheduled the running callback. A library with a queue, such as a pool, runs the callbacks of many
 * callers from one of those. So a caller is uncertain where a library stands between it and the call on the stack,
 * while other calls are waiting, whose callback this might be.
 */
export class QueuedCallbacks {
  /** How many calls have returned and not ended. */
  waiting = 0;
  /** By method, and then by caller. */
  readonly #readings = new WeakMap<MethodStats, WeakMap<MethodStats, Readings>>();
  readonly #forNew = new TokenBucket(BURST, 1);
  readonly #forFamiliar = new TokenBucket(BURST, 25);

  /** For the probe to ask, as it begins a call of `method`. */
  mayBeAnothers(caller: Call, method: MethodStats, time: number): boolean {
    if (caller.isEntry || (caller.open && !this.#othersWait(caller))) return false;
    const readings = this.#readingsOf(caller.method, method);
    if (!(readings.count < FAMILIAR ? this.#forNew : this.#forFamiliar).tryTake(time)) return readings.sawLibrary;
    readings.count++;
    if (!crossesLibrary(filesOnStack())) return false;
    readings.sawLibrary = true;
    return true;
  }

  #readingsOf(caller: MethodStats, method: MethodStats): Readings {
    const known = this.#readings.get(method)?.get(caller);
    if (known) return known;
    const readings = { count: 0, sawLibrary: false };
    this.#readings.set(method, (this.#readings.get(method) ?? new WeakMap()).set(caller, readings));
    return readings;
  }

  #othersWait(caller: Call): boolean {
    let others = this.waiting;
    for (let above: Call | undefined = caller; above && others > 0; above = above.caller)
      if (above.open && above.isAsync && !above.isEntry) others--;
    return others > 0;
  }
}

/** The stack begins with our own frames, down to the wrapper, whose file comes again where the timed caller begins. */
function crossesLibrary(stack: string[]): boolean {
  const wrapper = stack[OWN_FRAMES - 1];
  const packages = new Set<string>();
  for (const file of stack.slice(OWN_FRAMES)) {
    if (file === wrapper) break;
    const name = getPackageName(file) ?? '';
    if (!file.startsWith('node:') && !NO_QUEUE.test(name)) packages.add(name);
  }
  return packages.size > 1;
}

function filesOnStack(): string[] {
  const before = ['prepareStackTrace', 'stackTraceLimit'].map(
    (key) => [key, Object.getOwnPropertyDescriptor(Error, key)] as const,
  );
  const set = (key: string, value: unknown) => Reflect.defineProperty(Error, key, { value, configurable: true });
  try {
    if (!set('prepareStackTrace', (_: unknown, sites: unknown) => sites)) return [];
    set('stackTraceLimit', MAX_FRAMES);
    const holder: { stack?: NodeJS.CallSite[] } = {};
    Error.captureStackTrace(holder, filesOnStack);
    if (!Array.isArray(holder.stack)) return [];
    return holder.stack.flatMap((site) => (!site.isAsync() && site.getFileName()) || []);
  } finally {
    for (const [key, descriptor] of before) {
      if (descriptor) Reflect.defineProperty(Error, key, descriptor);
      else Reflect.deleteProperty(Error, key);
    }
  }
}
