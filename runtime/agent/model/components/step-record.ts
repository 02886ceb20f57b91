// The steps and waits of a component's latest instantiation.

import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import { now } from '../../clock.js';
import type { Lifetime, WatchedComponent } from '../adapter-api.js';

type ComponentRow = Row<'components'>;

// Steps and waits are class instances in linked lists, newest first. V8 pretenures the literals of an allocation site
// once many of them survive, which can double the recording cost.

export class Step {
  readonly name: string;
  readonly start: number;
  readonly previous: Step | undefined;
  /** The length of the list up to and including this step. */
  readonly count: number;
  end: number | null = null;
  resumed: number | null = null;
  selfTime: number | undefined;

  constructor(name: string, start: number, previous?: Step) {
    this.name = name;
    this.start = start;
    this.previous = previous;
    this.count = (previous?.count ?? 0) + 1;
  }

  toRow(): ComponentRow['steps'][number] {
    const { name, start, end, resumed, selfTime } = this;
    return {
      name,
      start,
      end,
      resumed,
      ...(selfTime !== undefined && { own: selfTime }),
      ...(name === 'destroy' && { isTeardown: true }),
    };
  }
}

export class Wait {
  readonly supplierId: number;
  readonly start: number;
  readonly previous: Wait | undefined;
  readonly count: number;

  constructor(supplierId: number, start: number, previous?: Wait) {
    this.supplierId = supplierId;
    this.start = start;
    this.previous = previous;
    this.count = (previous?.count ?? 0) + 1;
  }

  toRow(): ComponentRow['waits'][number] {
    return { on: this.supplierId, start: this.start };
  }
}

/** Oldest first. */
function toRows<Link extends { previous: Link | undefined; toRow(): unknown }>(last: Link | undefined) {
  const rows = [];
  for (let link = last; link; link = link.previous) rows.push(link.toRow() as ReturnType<Link['toRow']>);
  return rows.reverse();
}

const hasCapacity = (last: Step | Wait | undefined) => !last || last.count < MAX_ITEMS;

/** The base class of `ComponentRecord`, which records the steps and waits of the latest instantiation. */
export abstract class StepRecord {
  abstract readonly id: number;
  abstract readonly lifetime: Lifetime;
  state: ComponentRow['state'] = 'declared';
  instanceCount = 0;
  #availableAt: number | null = null;
  #lastStep: Step | undefined;
  #waits: Wait | undefined;
  /** The waits of an instantiation that has not been recorded yet. */
  #pendingWaits: Wait | undefined;

  protected abstract markChanged(): void;
  protected abstract onStepEnd(step: Step): void;

  get hasManyInstances(): boolean {
    return this.lifetime === 'transient' || this.lifetime === 'scoped';
  }

  setState(state: ComponentRow['state']): void {
    // `failed` takes precedence over `destroyed`, and destroying one of many instances does not affect the others.
    if (state === 'destroyed' && (this.state === 'failed' || this.hasManyInstances)) return;
    this.state = state;
    this.markChanged();
  }

  beginStep(name: string, blocks = true): void {
    if (this.hasManyInstances && name === 'destroy') return;
    if (name === 'create') this.#beginInstance(new Step(name, now()));
    else if (hasCapacity(this.#lastStep)) this.#lastStep = new Step(name, now(), this.#lastStep);
    if (blocks) this.#availableAt = null;
    this.markChanged();
  }

  endStep(name: string, releases = true): void {
    let step = this.#lastStep;
    while (step && step.name !== name) step = step.previous;
    if (step?.end === null) {
      step.end = now();
      this.onStepEnd(step);
    }
    if (releases) this.#availableAt = step?.end ?? null;
    this.markChanged();
  }

  waitFor(supplier: WatchedComponent): void {
    const other = supplier as WatchedComponent & StepRecord;
    if (other.id === this.id) return;
    if (hasCapacity(this.#waits)) this.#waits = new Wait(other.id, now(), this.#waits);
    this.markChanged();
  }

  resume(): void {
    const step = this.#lastStep;
    if (step?.end !== null) return;
    step.resumed = now();
    this.markChanged();
  }

  /** Records a complete `create` step. `selfTime` excludes nested instantiations. */
  protected recordCreateStep(start: number, end: number, selfTime: number): void {
    const step = new Step('create', start);
    step.end = end;
    step.selfTime = selfTime;
    this.#beginInstance(step);
    this.#availableAt = end;
    this.onStepEnd(step);
  }

  /** Records that this component was instantiated at `start`, during the instantiation of `consumer`. */
  recordRequest(consumer: StepRecord, start: number): void {
    if (consumer !== this && hasCapacity(consumer.#pendingWaits))
      consumer.#pendingWaits = new Wait(this.id, start, consumer.#pendingWaits);
  }

  /** Reopens the last step until the returned function is called. */
  protected reopenStep(): (waitedMs?: number) => void {
    const step = this.#lastStep as Step;
    const returnedAt = step.end as number;
    step.end = this.#availableAt = null;
    this.markChanged();
    return (waitedMs = 0) => {
      step.end = now();
      step.selfTime = (step.selfTime ?? 0) + step.end - returnedAt - waitedMs;
      if (step === this.#lastStep) this.#availableAt = step.end;
    };
  }

  protected resetInstances(): void {
    this.instanceCount = 0;
    this.#lastStep = undefined;
    this.#waits = undefined;
    this.setState('declared');
  }

  protected toStepFields() {
    const { state, instanceCount } = this;
    return {
      state,
      made: instanceCount,
      availableAt: this.#availableAt,
      steps: toRows(this.#lastStep),
      waits: toRows(this.#waits),
    };
  }

  #beginInstance(step: Step): void {
    this.instanceCount++;
    this.state = 'wiring';
    this.#lastStep = step;
    this.#waits = this.#pendingWaits;
    this.#pendingWaits = undefined;
  }
}
