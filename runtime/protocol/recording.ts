import type { AgentInfo, DroppedCounts } from './messages.js';
import { type Rows, TABLE_NAMES } from './rows.js';

export const RECORDING_FORMAT = 'wirescope-recording';
export const RECORDING_VERSION = 2;

/** The JSON format that Export writes and Import reads. */
export interface Recording {
  format: typeof RECORDING_FORMAT;
  version: number;
  app: AgentInfo;
  /** The time on the app's clock when the recording was created. */
  now: number;
  dropped: DroppedCounts;
  rows: Rows;
}

/** The capability that marks a recording of a failed start-up. */
export const FAILED_START = 'failedStart';

/** Whether the app's start-up failed, or had not finished when it was recorded. */
export const hasFailedStart = ({ app, rows }: Recording): boolean =>
  app.capabilities.includes(FAILED_START) ||
  rows.contexts.some(({ parent, state }) => parent === null && (state === 'failed' || state === 'wiring'));

export function createRecording(
  agentInfo: AgentInfo,
  now: number,
  dropped: DroppedCounts,
  rows: Partial<Rows>,
): Recording {
  const { name, url, capabilities, clockResolution } = agentInfo;
  return {
    format: RECORDING_FORMAT,
    version: RECORDING_VERSION,
    app: { name, url, capabilities, clockResolution },
    now,
    dropped: { ...dropped },
    rows: Object.fromEntries(TABLE_NAMES.map((table) => [table, rows[table] ?? []])) as Rows,
  };
}
