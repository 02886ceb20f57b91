import { randomBytes } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { DEFAULT_PORT, LOOPBACK, type RouteHandler, startPanelServer } from '../node/panel-server.js';
import { API_PATHS, RECORDING_NAME_HEADER } from '../protocol/http.js';
import { checkRecordingSize, readRecording } from '../protocol/recording-file.js';
import { decodeText } from '../utils/decode.js';
import { describeValue } from '../utils/describe-value.js';
import type { Invocation } from './input.js';
import { printOutput } from './output.js';

export const OPEN_HELP = `Usage: wirescope open <recording> [--port <number>]

Serves the panel on this machine with the recording in it, until you press Ctrl+C.

  --port <number>   ${DEFAULT_PORT} by default, or a free port if that is taken`;

export const OPEN_OPTIONS = { port: { type: 'string' } } as const;

/** Resolves to an exit code, or to `undefined` once the server is listening. */
export async function runOpen({ values, positionals }: Invocation<typeof OPEN_OPTIONS>): Promise<number | undefined> {
  const [file] = positionals;
  const port = Number(values.port ?? DEFAULT_PORT);
  const isPortValid = Number.isInteger(port) && port >= 0 && port <= 65_535;
  if (!isPortValid) console.error(`--port must be an integer from 0 to 65535; received ${describeValue(values.port)}.`);
  if (!file || positionals.length > 1 || !isPortValid) {
    console.error(OPEN_HELP);
    return 2;
  }
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new Error(`${file} is not a file. Name a recording.`);
    checkRecordingSize(file, stats.size);
    const bytes = readFileSync(file);
    readRecording(file, decodeText(bytes, true));
    const sendRecording: RouteHandler = (_, response) =>
      void response.setHeader(RECORDING_NAME_HEADER, encodeURIComponent(basename(file))).end(bytes);
    const listenOptions = { host: LOOPBACK, port, exact: !!values.port, secret: randomBytes(24).toString('base64url') };
    const { url, server } = await startPanelServer(
      listenOptions,
      new Map([[`GET ${API_PATHS.recording}`, sendRecording]]),
    );
    // The process must exit if the address cannot be printed.
    server.unref();
    printOutput(`Wirescope: ${url}\nPress Ctrl+C to stop.`);
    server.ref();
  } catch (error) {
    console.error((error as Error).message);
    return 1;
  }
}
