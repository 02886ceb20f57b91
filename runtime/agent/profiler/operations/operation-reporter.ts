// Implements the `OperationReporter` of the adapter API, including navigations.

import { runUnobserved } from '../../clock.js';
import type { Interactions } from '../../instrumentation/dom-events/interactions.js';
import type { OperationReporter, WatchedNavigation } from '../../model/adapter-api.js';
import type { Operations } from './operations.js';

/** What a navigation that no gesture caused is named after. */
class BareNavigation {
  readonly isContinuous = false;
  route: string | undefined;

  get name(): string {
    return this.route ? `navigate ${this.route}` : 'navigate';
  }
}

/** Keeps the interaction that caused a navigation open until that ends. With no such cause, it is one of its own. */
function beginNavigation(interactions: Interactions, operations: Operations): WatchedNavigation {
  const interaction = interactions.current ?? interactions.begin(new BareNavigation());
  const { operation, gesture } = interaction;
  let hasNamed = false;
  let hasEnded = false;
  const proceed = () => {
    if (!hasEnded && operations.enabled && operation.isOpen) runUnobserved(() => interactions.activate(interaction));
  };
  interaction.navigationCount++;
  interaction.hasNavigated = true;
  operations.unfinished.add(operation.root);
  proceed();
  return {
    matched(pattern) {
      // A redirect leaves the name of the route that was asked for.
      hasNamed ||= gesture.route === undefined;
      gesture.route ??= pattern;
    },
    proceed,
    end(outcome) {
      if (hasEnded) return;
      if (outcome !== 'superseded') proceed();
      // The one that takes its place joins the interaction if that is still running, and then names it.
      else if (hasNamed && interaction.isActive) gesture.route = undefined;
      hasEnded = true;
      operation.failed ||= outcome === 'failed';
      // The code that is running is the next navigation's, so this one gets only the time until now.
      interaction.resume('queue');
      interaction.navigationCount--;
      interaction.suspend();
    },
  };
}

/** What adapters get of the operations. */
export function createOperationReporter(
  operations: Operations,
  interactions: Interactions | undefined,
): OperationReporter {
  return {
    get enabled() {
      return operations.enabled;
    },
    get current() {
      const root = operations.currentRoot;
      if (!root) return undefined;
      const { kind, name } = root.tree.operation;
      return root.isEntry ? { kind, name } : { kind: 'call', name: root.method.label };
    },
    run: (facts, work) => operations.run(facts, work),
    runUntimed(work) {
      const operation = operations.enabled && operations.current;
      return operation ? operations.within(operation, work) : work();
    },
    navigate: () => (operations.enabled && interactions ? beginNavigation(interactions, operations) : undefined),
    begin(facts) {
      if (!operations.enabled) return;
      const operation = operations.begin(facts);
      return {
        run: (work) => operations.within(operation, work),
        end(failed) {
          if (!operation.isOpen) return;
          operation.failed = failed;
          operations.end(operation);
        },
      };
    },
  };
}
