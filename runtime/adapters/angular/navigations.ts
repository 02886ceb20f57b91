import { type Adapter, dataProperty, type WatchedNavigation } from '../index.js';

/** From the router's `EventType` and `NavigationCancellationCode`, which are public and the same in every version. */
const EVENT = { start: 0, end: 1, cancel: 2, error: 3, recognized: 4 };
const SUPERSEDED = 1;

interface RouteSnapshot {
  routeConfig: { path?: string; matcher?: unknown } | null;
  outlet: string;
  children: RouteSnapshot[];
}

interface RouterEvent {
  type?: number;
  id?: number;
  code?: number;
  state?: { root: RouteSnapshot };
}

interface Events {
  subscribe(listener: (event: RouterEvent) => void): { unsubscribe(): void };
}

/** The primary outlet's paths as the app declared them, so that no id or query is in the name. */
function getRoutePattern(root: RouteSnapshot): string {
  const paths = [];
  let route: RouteSnapshot | undefined = root;
  for (; route; route = route.children.find(({ outlet }) => outlet === 'primary'))
    paths.push(route.routeConfig?.matcher ? '(matcher)' : route.routeConfig?.path);
  return `/${paths.filter(Boolean).join('/')}`;
}

const watchedRouters = new WeakSet<object>();

/** If the newly created `service` is Angular's `Router`, reports its navigations as operations. */
export function watchNavigations(adapter: Adapter, service: unknown): void {
  if (typeof service !== 'object' || !service || watchedRouters.has(service)) return;
  if (!dataProperty(service, 'navigationTransitions')) return;
  watchedRouters.add(service);
  let current: { id: number | undefined; navigation: WatchedNavigation | undefined } | undefined;

  function handleEvent({ type, id, code, state }: RouterEvent): void {
    if (type === EVENT.start) {
      current?.navigation?.end('superseded');
      current = { id, navigation: adapter.operations.navigate() };
      return;
    }
    const navigation = id === undefined || id === current?.id ? current?.navigation : undefined;
    if (!navigation) return;
    if (type === EVENT.recognized && state) navigation.matched(getRoutePattern(state.root));
    if (type === EVENT.error) navigation.end('failed');
    else if (type === EVENT.cancel) navigation.end(code === SUPERSEDED ? 'superseded' : 'done');
    else if (type === EVENT.end) navigation.end('done');
    else navigation.proceed();
  }

  const subscription = (service as { events: Events }).events.subscribe((event) =>
    adapter.guard(() => handleEvent(event)),
  );
  adapter.onStop(() => {
    subscription.unsubscribe();
    watchedRouters.delete(service);
    current?.navigation?.end('superseded');
  });
}
