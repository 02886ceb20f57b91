import { startAgent } from '../../../agent/start.js';
import { LOCATORS_KEY } from '../../../protocol/envelope.js';
import { inspect } from '../index.js';

/** Watches Angular until the app starts its own agent, whose version and options then apply. */
export function startInjectedAgent(): void {
  const switches = inspect();
  const agent = startAgent();
  // An agent of any release registers in this map before it installs a hook.
  const locators: Map<number, unknown> = Reflect.get(window, Symbol.for(LOCATORS_KEY));
  Object.defineProperty(locators, 'set', {
    configurable: true,
    value(id: number, locate: unknown) {
      Reflect.deleteProperty(locators, 'set');
      locators.delete(agent.clients.agent);
      agent.close();
      switches.stop();
      return locators.set(id, locate);
    },
  });
}
