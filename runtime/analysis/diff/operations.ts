import { sum } from '../calls/call-trees.js';
import { listOperationGroups } from '../calls/operations.js';
import { findRepeatedStatements } from '../calls/statements.js';
import { compareText } from '../text.js';
import type { RowView } from '../view.js';
import { stabilizeText } from './entries.js';

export interface OperationStatistics {
  runs: number;
  /** In milliseconds. */
  median: number;
  /**
   * The median count for one run, including outgoing requests. `null` if no run was retained or no I/O was recorded.
   */
  queries: number | null;
  /** Whether a retained run has an N+1. */
  hasNPlusOne: boolean;
}

/** The operations with one name. A side is `null` if none ran on it. */
export interface OperationComparison {
  kind: string;
  name: string;
  before: OperationStatistics | null;
  after: OperationStatistics | null;
}

function listOperationStatistics(view: RowView, now: number) {
  const hasQueries = view.all('operations').some(({ io }) => io?.length);
  return listOperationGroups(view, now)
    .filter(({ count }) => count > 0)
    .map(({ kind, name, count, median, runs }) => {
      const ended = runs.map(({ operation }) => operation).filter(({ end }) => end !== null);
      const counts = ended
        .map(({ io = [] }) => sum(io.map((statement) => (statement.isPoolWait ? 0 : statement.count))))
        .sort((a, b) => a - b);
      const queries = hasQueries ? (counts[counts.length >> 1] ?? null) : null;
      const hasNPlusOne = ended.some((operation) => findRepeatedStatements(operation).length > 0);
      return { kind, name: stabilizeText(name), statistics: { runs: count, median, queries, hasNPlusOne } };
    });
}

const getMedianChange = ({ before, after }: OperationComparison) =>
  before && after ? Math.abs(after.median - before.median) : -1;

/** Sorts by descending change of the median. Operations that ran on only one side come last. */
export function compareOperations(sides: Record<'before' | 'after', { view: RowView; now: number }>) {
  const byName = new Map<string, OperationComparison>();
  for (const side of ['before', 'after'] as const)
    for (const { kind, name, statistics } of listOperationStatistics(sides[side].view, sides[side].now)) {
      const key = `${kind} ${name}`;
      byName.set(key, { kind, name, before: null, after: null, ...byName.get(key), [side]: statistics });
    }
  return [...byName.values()].sort(
    (a, b) => getMedianChange(b) - getMedianChange(a) || compareText(a.name, b.name) || compareText(a.kind, b.kind),
  );
}
