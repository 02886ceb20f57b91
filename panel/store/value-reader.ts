import type { Command, CommandOf, MemberLocation, ReportOf } from '../../runtime/protocol/messages.js';

export type ValueResponse = ReportOf<'value'>;

const REFRESH_INTERVAL_MS = 500;
const MAX_PENDING_REQUESTS = 200;

/** Requests values from an agent. Watched values are refreshed one at a time, to limit the load on the page. */
export class ValueReader {
  readonly #send: (command: Command) => void;
  readonly #pendingRequests = new Map<number, (response: ValueResponse) => void>();
  readonly #watches = new Set<() => void>();
  // Responses are broadcast to every attached panel, so request ids start at a random offset.
  #lastRequestId = Math.floor(Math.random() * 2 ** 40);
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(send: (command: Command) => void) {
    this.#send = send;
  }

  watch(id: number, offset: number, onResponse: (response: ValueResponse) => void): () => void {
    const read = () => {
      const request = this.#registerRequest((response) => this.#watches.has(read) && onResponse(response));
      this.#send({ type: 'read', request, id, offset });
    };
    this.#watches.add(read);
    this.#timer ??= setInterval(() => this.#refreshOldest(), REFRESH_INTERVAL_MS);
    read();
    return () => this.#watches.delete(read);
  }

  runGetter(id: number, index: number, onResponse: (response: ValueResponse) => void): void {
    this.#send({ type: 'runGetter', request: this.#registerRequest(onResponse), id, index });
  }

  readJson(location: MemberLocation, onResponse: (response: ValueResponse) => void): void {
    this.#send({ type: 'readJson', request: this.#registerRequest(onResponse), ...location });
  }

  edit(edit: Omit<CommandOf<'editValue'>, 'type' | 'request'>, onResponse: (response: ValueResponse) => void): void {
    this.#send({ type: 'editValue', request: this.#registerRequest(onResponse), ...edit });
    this.#refreshAll();
  }

  undoEdit(...ids: number[]): void {
    for (const id of ids) this.#send({ type: 'undoEdit', id });
    if (ids.length) this.#refreshAll();
  }

  findSource(id: number, onResponse: (location: string) => void): void {
    this.#send({ type: 'findSource', request: this.#registerRequest(({ value }) => onResponse(value.text)), id });
  }

  receive(response: ValueResponse): void {
    this.#pendingRequests.get(response.request)?.(response);
    this.#pendingRequests.delete(response.request);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #registerRequest(onResponse: (response: ValueResponse) => void): number {
    if (this.#pendingRequests.size >= MAX_PENDING_REQUESTS)
      this.#pendingRequests.delete(this.#pendingRequests.keys().next().value as number);
    this.#pendingRequests.set(++this.#lastRequestId, onResponse);
    return this.#lastRequestId;
  }

  /** Uses at most half of `MAX_PENDING_REQUESTS`, so that the edit's own request is not evicted. */
  #refreshAll(): void {
    for (const read of [...this.#watches].slice(0, MAX_PENDING_REQUESTS / 2)) read();
  }

  #refreshOldest(): void {
    const [read] = this.#watches;
    if (!read) return;
    this.#watches.delete(read);
    this.#watches.add(read);
    read();
  }
}
