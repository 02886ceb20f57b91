import type { Row } from '../protocol/rows.js';
import { createStep, listSteps, type Step } from './lifecycle-steps.js';
import type { RowView } from './view.js';

/** A process that idled for longer had already started, and was waiting for input. */
const MAX_IDLE_MS = 5000;
/** A longer time before the first container is not attributed to module loading. */
const MAX_LOADING_MS = 120_000;

interface PreContainerPhase {
  /** The time since the process started. */
  time: number;
  /** The part of `time` in which the event loop was idle. */
  idle: number;
  /** `loading` if the process was mostly busy, `waiting` if mostly idle, and `late` if this is not part of start-up. */
  kind: 'loading' | 'waiting' | 'late';
}

/** Describes a Node process before its first container. Returns `undefined` for other containers and environments. */
function getPreContainerPhase({ start, idleBefore }: Row<'contexts'>): PreContainerPhase | undefined {
  if (idleBefore === undefined) return;
  const times = { time: start, idle: Math.min(idleBefore, start) };
  if (idleBefore > MAX_IDLE_MS || start > MAX_LOADING_MS) return { ...times, kind: 'late' };
  return { ...times, kind: idleBefore > start / 2 ? 'waiting' : 'loading' };
}

/** A child context that opens within this gap after the previous ones are ready is part of start-up. */
const MAX_STARTUP_GAP_MS = 100;
/** Work below this fraction of the total is omitted from the critical path, as it varies between runs. */
const MIN_CRITICAL_RATIO = 0.02;

/** A waterfall row: a component, a load, or the phase before the container. */
export interface StartupLane {
  id: number;
  load?: Row<'loads'>;
  before?: PreContainerPhase;
  start: number;
  end: number;
  steps: Step[];
}

interface Work {
  lane: StartupLane;
  step: Step;
}

interface CriticalWork extends Work {
  /** Whether this work depended on the previous work, as opposed to only running after it. */
  waited: boolean;
}

export interface Startup {
  start: number;
  end: number;
  /** Unless its `kind` is `late`, it begins at `start` and is the first lane. */
  before: PreContainerPhase | undefined;
  finished: boolean;
  /** Whether any part of start-up failed. */
  failed: boolean;
  /** The number of failures in its contexts, during or after start-up. */
  failures: number;
  lanes: StartupLane[];
  /** Lazy components that were created after start-up. */
  later: StartupLane[];
  /** The critical path in chronological order, without negligible work. */
  critical: CriticalWork[];
}

export const getWorkTime = (step: Step) => step.end - step.waitedUntil;

export function analyzeStartup(root: Row<'contexts'>, view: RowView, now: number): Startup {
  const included = new Map([[root.id, root]]);
  let end = root.end ?? now;
  for (const context of view.all('contexts').sort((a, b) => a.start - b.start || a.id - b.id)) {
    if (!included.has(context.parent ?? -1) || context.start > end + MAX_STARTUP_GAP_MS) continue;
    included.set(context.id, context);
    end = Math.max(end, context.end ?? now);
  }

  const loads = view.all('loads').filter((load) => included.has(load.context) && load.start <= end);
  const loadsByComponent = Map.groupBy(loads, (load) => load.component);
  const lanes = loads.map((load): StartupLane => {
    const step = createStep('load', load.start, load.end ?? now, load.end !== null);
    return { id: load.id, load, start: step.start, end: step.end, steps: [step] };
  });
  const later: StartupLane[] = [];
  for (const component of view.all('components')) {
    const steps = included.has(component.context)
      ? listSteps(component, view, now).filter((_, index) => !component.steps[index]?.isTeardown)
      : [];
    for (const step of steps) applyLoadWaits(step, loadsByComponent.get(component.id) ?? [], now);
    if (!steps[0]) continue;
    const lane = { id: component.id, start: steps[0].start, end: Math.max(...steps.map((step) => step.end)), steps };
    if (lane.start <= end && (lane.end <= end || component.lifetime === 'eager')) lanes.push(lane);
    else if (component.lifetime !== 'eager') later.push(lane);
  }
  lanes.sort((a, b) => a.start - b.start || a.id - b.id);
  later.sort((a, b) => b.end - b.start - (a.end - a.start) || a.id - b.id);
  const finished = [...included.values()].every((context) => context.end !== null);
  const failed = root.state === 'failed' || lanes.some(({ id }) => view.get('components', id)?.state === 'failed');
  const failures = view.all('problems').filter(({ context }) => included.has(context)).length;
  const critical = findCriticalPath(lanes, end - root.start);
  const before = getPreContainerPhase(root);
  if (before && before.kind !== 'late') {
    const steps = [createStep('before the container', 0, root.start, true)];
    lanes.unshift({ id: root.id, before, start: 0, end: root.start, steps });
  }
  return {
    start: lanes[0]?.before ? 0 : root.start,
    end,
    before,
    finished,
    failed,
    failures,
    lanes,
    later,
    critical,
  };
}

function applyLoadWaits(step: Step, loads: Row<'loads'>[], now: number): void {
  for (const load of loads) {
    const until = load.end ?? now;
    if (load.start < step.start || until > step.end || (step.waitedFor !== undefined && until < step.waitedUntil))
      continue;
    step.waitedUntil = Math.max(until, step.waitedUntil);
    step.suppliedAt = Math.max(until, step.suppliedAt);
    step.waitedFor = load.id;
  }
}

/** A coarse clock produces equal end times. Ties go to work that waited, and that no other tied work waited for. */
function findLastWork(works: Work[]): Work | undefined {
  const tied = works.filter((work) => work.step.end === works.at(-1)?.step.end);
  const listAwaited = ({ lane }: Work) => lane.steps.flatMap((step) => step.waitedFor ?? []);
  const awaited = new Set(tied.flatMap(listAwaited));
  return tied.findLast((work) => listAwaited(work).length && !awaited.has(work.lane.id)) ?? tied.at(-1);
}

/** Walks backwards from the last work to finish, to the work that it waited for or that ran just before it. */
function findCriticalPath(lanes: StartupLane[], total: number): CriticalWork[] {
  const works = lanes
    .flatMap((lane) => lane.steps.map((step): Work => ({ lane, step })))
    .sort((a, b) => a.step.end - b.step.end);
  const byLane = Map.groupBy(works, (work) => work.lane.id);
  const significant = works.filter((work) => getWorkTime(work.step) > total * MIN_CRITICAL_RATIO);
  const path = new Set<Work>();
  const reported: CriticalWork[] = [];
  for (let current = findLastWork(works); current;) {
    path.add(current);
    if (getWorkTime(current.step) > total * MIN_CRITICAL_RATIO) reported.push({ ...current, waited: true });
    const { lane, step }: Work = current;
    const findLatest = (candidates: Work[] = []) =>
      candidates.findLast((work) => !path.has(work) && work.step.end <= step.suppliedAt);
    const cause = findLatest(byLane.get(step.waitedFor ?? -1)) ?? findLatest(byLane.get(lane.id));
    while ((significant.at(-1)?.step.end ?? -1) > step.suppliedAt) significant.pop();
    const before = findLatest(significant);
    current = before && (!cause || before.step.end > cause.step.end) ? before : cause;
    const last = reported.at(-1);
    if (last && current !== cause) last.waited = false;
  }
  return reported.reverse().map((work, index) => (index ? work : { ...work, waited: false }));
}

interface CriticalLink {
  work: CriticalWork;
  before: CriticalWork;
  /** Whether both have the same name, as one provider in two modules has. */
  hasNameCollision: boolean;
}

/** Lists the lane transitions in `critical`. Those between equally named lanes are omitted unless one waited. */
export function listCriticalLinks(critical: CriticalWork[], getName: (lane: StartupLane) => string): CriticalLink[] {
  return critical.flatMap((work, index) => {
    const before = critical[index - 1];
    if (!before || before.lane === work.lane) return [];
    const hasNameCollision = getName(before.lane) === getName(work.lane);
    return hasNameCollision && !work.waited ? [] : { work, before, hasNameCollision };
  });
}

/** A potential saving below this fraction of start-up is not reported. */
const MIN_SAVING_RATIO = 0.05;

/** Independent sequential steps could run concurrently, which would save only the shorter step's time. */
export const isSignificantLink = ({ work, before }: CriticalLink, total: number): boolean =>
  work.waited || Math.min(getWorkTime(work.step), getWorkTime(before.step)) >= total * MIN_SAVING_RATIO;
