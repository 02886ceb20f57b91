import { createHiddenField } from '../../utils/hidden-field.js';
import { Pending } from '../async.js';
import type { Component } from '../instantiation/component.js';
import type { Site } from '../plugins/plugin.js';
import type { Wiring } from './wiring.js';

type Undo = () => void;
type UndoRef = WeakRef<Undo>;

/** The target retains its undo functions, and the context references them weakly. */
const undosByTarget = createHiddenField<Undo[]>();
const undoRefsByContext = createHiddenField<Set<UndoRef>>();
const finalizer = new FinalizationRegistry<[Set<UndoRef>, UndoRef]>(([undoRefs, undoRef]) => undoRefs.delete(undoRef));

/** Calls `undo` when the component is destroyed. If `target` is the transient instance itself, it is not retained. */
export function undoOnDestroy(site: Site, target: unknown, undo: Undo): void {
  const { transientDepth: generation, context } = site as Component;
  if (!generation || target !== site.target || context.closed) {
    site.onDestroy(undo);
    return;
  }
  undosByTarget.set(target as object, [...(undosByTarget.get(target) ?? []), undo]);
  const undoRefs = undoRefsByContext.get(context) ?? createUndoRefs(context);
  const undoRef = new WeakRef(undo);
  undoRefs.add(undoRef);
  finalizer.register(undo, [undoRefs, undoRef]);
}

function createUndoRefs(context: Wiring): Set<UndoRef> {
  const undoRefs = new Set<UndoRef>();
  const undoAll = () => {
    for (const undoRef of undoRefs) undoRef.deref()?.();
  };
  undoRefsByContext.set(context, undoRefs);
  context.ended ??= new Pending();
  context.ended.listen(undoAll, undoAll);
  return undoRefs;
}
