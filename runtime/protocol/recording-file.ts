import { agentInfoSchema, droppedSchema } from './messages.js';
import { migrateRecording } from './migrations.js';
import { RECORDING_FORMAT, RECORDING_VERSION } from './recording.js';
import { createRowsSchema, MAX_TABLE_ROWS } from './rows.js';
import { amount, parse, record, ValidationError } from './schema.js';

const MAX_RECORDING_BYTES = 200_000_000;

const recordingSchema = record({
  app: agentInfoSchema,
  now: amount,
  dropped: droppedSchema,
  rows: createRowsSchema(MAX_TABLE_ROWS),
});

export function checkRecordingSize(name: string, bytes: number): void {
  if (bytes > MAX_RECORDING_BYTES) throw new Error(`${name} is larger than 200 MB, the most that the panel opens.`);
}

/** Parses, migrates and validates the recording in `text`. Throws an error for the user that starts with `name`. */
export function readRecording(name: string, text: string) {
  const createError = (problem: string) => new Error(`${name} ${problem}`);
  const formatError = createError('is not a Wirescope recording. Choose a file made with “Export”.');
  let data: { format?: unknown; version?: unknown; traceEvents?: unknown } | null;
  try {
    data = JSON.parse(text);
  } catch {
    throw !text.trim() || text.slice(0, 200).includes(RECORDING_FORMAT)
      ? createError('is truncated or damaged. Export it again.')
      : formatError;
  }
  if (data?.traceEvents)
    throw createError('is a trace, not a Wirescope recording. Open it in the Performance panel or Perfetto.');
  if (data?.format !== RECORDING_FORMAT || typeof data.version !== 'number') throw formatError;
  if (data.version > RECORDING_VERSION)
    throw createError(
      `is too new: it has format ${data.version}, and this version of Wirescope reads up to ${RECORDING_VERSION}. Update Wirescope.`,
    );
  try {
    return parse(recordingSchema, migrateRecording(data));
  } catch (error) {
    throw error instanceof ValidationError
      ? createError(`is damaged at ${error.path.join('.')}: ${error.message}. Export it again.`)
      : error;
  }
}
