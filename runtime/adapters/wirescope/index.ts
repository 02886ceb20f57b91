import type { BootDescriptor, Reporter } from '../../agent/model/adapter-api.js';
import { getResolutionPath, type Observer, runAsPromise, setObserver } from '../../container/observer.js';
import { annotatedLifecycleMethods } from '../../utils/methods.js';
import { declareComponent, getContext, getNearestRow, getOwnRow, listLifecycleMethods } from './components.js';

/** Reports every context that Wirescope's own container wires from now on. */
export function watchWirescope(reporter: Reporter): void {
  setObserver(createObserver(reporter));
}

const openedThrough = { boundary: runAsPromise, frames: 1 };

function createObserver(reporter: Reporter): Observer {
  return {
    contextOpened(wiring) {
      const { name, parent, options } = wiring;
      const context = reporter.openContext({ name, parent: parent && getContext(parent), openedThrough });
      wiring.observerData = context;
      const boot: BootDescriptor | undefined = parent ? undefined : Reflect.get(options, Symbol.for('wirescope.boot'));
      if (boot) context.describeBoot(boot);
    },
    contextChanged(wiring) {
      if (wiring.state === 'destroyed') getContext(wiring)?.close();
      else getContext(wiring)?.setState(wiring.state);
    },
    componentDeclared(component) {
      component.observerData = component.template ? component.template.observerData : declareComponent(component);
    },
    componentChanged(component) {
      const watched = getOwnRow(component);
      watched?.setState(component.state);
      const annotated = component.state === 'ready' && annotatedLifecycleMethods.get(component.target as object);
      if (annotated)
        watched?.describe({ lifecycleMethods: [...(listLifecycleMethods(component) ?? []), ...annotated] });
    },
    stepBegan: (component) => getOwnRow(component)?.beginStep(component.step, !component.order),
    stepEnded(component) {
      const watched = getOwnRow(component);
      const { step, order, failure, target } = component;
      watched?.endStep(step, !order && !failure);
      if (step === 'create' && !failure) watched?.setValue(target);
      if (step === 'configure') watched?.refresh(target);
    },
    refResolved(consumer, { $ref, $origin }, role, supplier) {
      getNearestRow(consumer)?.addRef(
        $ref,
        getNearestRow(supplier),
        role,
        typeof $origin === 'string' ? $origin : undefined,
      );
    },
    fetched: (component) => getNearestRow(component)?.markUsed(),
    waitBegan(waiter, awaited) {
      const other = getNearestRow(awaited);
      if (other) getNearestRow(waiter)?.waitFor(other);
    },
    resumed: (component) => getOwnRow(component)?.resume(),
    loadBegan: (consumer, url) => getContext(consumer.context)?.beginLoad(url, getNearestRow(consumer)),
    failed(component, error, cycle = []) {
      const { name, code, mend } = Object(error);
      getContext(component.context)?.report({
        error,
        step: component.step,
        component: getNearestRow(component),
        chain: getResolutionPath(component),
        cycle: cycle.flatMap((member) => getNearestRow(member) ?? []),
        ...(name === 'WiringError' && { code, mend }),
      });
    },
  };
}
