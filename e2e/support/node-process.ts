import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { waitUntil } from './wait-until.js';

/** Starts Node in `cwd`. `waitForOutput(pattern)` waits for its output to match, and `stop()` kills it. */
export function startNode(cwd, args, env = {}, binary = process.execPath, options = {}) {
  const child = spawn(binary, args, { ...options, cwd, env: { ...process.env, WIRESCOPE_PORT: '0', ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name].on('data', (chunk) => {
      output[name] += chunk;
    });
  }
  const exited = once(child, 'close').then(([code]) => code);
  const waitForOutput = (pattern) =>
    waitUntil(() => (output.stdout + output.stderr).match(pattern), 30_000).catch((cause) => {
      throw new Error(
        `Timed out waiting for output that matches ${pattern}; received:\n${output.stdout}${output.stderr}`,
        { cause },
      );
    });
  return {
    child,
    output,
    exited,
    waitForOutput,
    panelUrl: async () => (await waitForOutput(/Wirescope.*: (http\S+)\n/))[1],
    stop() {
      child.kill();
      return exited;
    },
  };
}

/** Connects to the agent at `url` with the panel's HTTP protocol. */
export async function connectToAgent(url) {
  const { origin, hash } = new URL(url);
  const headers = { authorization: `Bearer ${hash.slice(1)}` };
  const abortController = new AbortController();
  const response = await fetch(`${origin}/api/reports`, { headers, signal: abortController.signal });
  let text = '';
  const write = (chunk) => {
    text += chunk;
  };
  response.body
    .pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write }))
    .catch(() => {});
  const parseLines = () =>
    text
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const { client } = await waitUntil(() => parseLines()[0]);
  const send = (command) =>
    fetch(`${origin}/api/commands`, { method: 'POST', headers, body: JSON.stringify({ client, command }) });
  return {
    client,
    send,
    reports: () => parseLines().flatMap(({ report }) => report ?? []),
    disconnect: () => abortController.abort(),
  };
}
