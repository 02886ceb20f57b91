import type { Row } from '../../protocol/rows.js';
import { memoizeByTables } from '../view.js';
import { createFinding, type WiringFinding } from './finding.js';

export type Retention = NonNullable<Row<'groups'>['retention']>;
export type OpenContexts = Retention['confirmed'];

/** Fewer open contexts are not reported as a leak. */
export const MIN_LEAKED_CONTEXTS = 10;
/** Contexts that start closer together are one batch, such as the rows of a list. */
export const MIN_PAUSE_MS = 20;
/** A younger context may be a request in progress. */
export const SETTLED_AGE_MS = 3000;
const MIN_PAUSE_COUNT = 4;

const COLLECTION_HINTS = new Map<string | undefined, string>([
  ['firefox', 'To run one, open about:memory and press "Minimize memory usage".'],
  ['chrome', 'To run one, press "Collect garbage" in the Memory tab of DevTools.'],
]);

/** Returns whether many contexts are settled and were opened over time, as opposed to in one batch. */
export function isLeaking({ open, parentOpen, settledCount, pauseCount, duration }: OpenContexts): boolean {
  // The children of leaked contexts are reported through their parents.
  if (parentOpen * 2 > open) return false;
  return settledCount >= MIN_LEAKED_CONTEXTS && (pauseCount >= MIN_PAUSE_COUNT || duration > SETTLED_AGE_MS);
}

const formatTotal = ({ made, unrecorded }: OpenContexts) =>
  unrecorded ? `the ${made - unrecorded} recorded (${made} were created)` : `the ${made} created`;

function diagnoseRetention({ confirmed, unconfirmed, stack, browser }: Retention): WiringFinding | undefined {
  if (isLeaking(confirmed)) {
    const count = unconfirmed
      ? `${confirmed.settledCount} of ${formatTotal(confirmed)} have outlived two full garbage collections`
      : `${confirmed.open} of the ${confirmed.made} created are still open`;
    const reason = `${count}, and they were opened one after another, not all at once. Each holds its instances in memory until it is destroyed or no longer referenced.`;
    return { rule: 'context-leak', title: 'looks like a leak', reason, components: [], stack };
  }
  if (!unconfirmed || !isLeaking(unconfirmed)) return;
  const hint = COLLECTION_HINTS.get(browser) ?? 'They happen as the app is used.';
  const reason = `${unconfirmed.open} of ${formatTotal(unconfirmed)} have not been disposed of, which is no leak if the app no longer refers to them. A few full garbage collections will tell. ${hint}`;
  return { rule: 'awaiting-collection', title: 'awaits garbage collection', reason, components: [] };
}

/** Finds groups whose contexts are opened repeatedly and never closed. */
export const findLeaks = memoizeByTables(['groups'], (view) =>
  view.all('groups').flatMap(({ id, retention }) => {
    const details = retention && diagnoseRetention(retention);
    return details ? createFinding(view, { ...details, group: id }) : [];
  }),
);
