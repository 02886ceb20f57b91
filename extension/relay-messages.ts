import type { Command } from '../runtime/protocol/messages.js';

export const PANEL_PORT = 'panel';
export const PAGE_PORT = 'page';

/** Sent to every frame of a tab when a panel connects to it. */
export const WAKE_MESSAGE = 'wake';

/** Requests a document's initial URL and its current URL. */
export const GET_URLS_MESSAGE = 'addresses';

export type FromPanel =
  | { type: 'watch'; tabId: number }
  | { type: 'command'; frame: string; agent: number; command: Command }
  | { type: 'heartbeat' };

export type ToPanel =
  | { type: 'frame'; frame: string; documentId: string | undefined }
  | { type: 'report'; frame: string; envelope: unknown }
  | { type: 'frame-gone'; frame: string }
  | { type: 'reachable'; reachable: boolean };

/** A null `agent` addresses every agent in the frame. */
export interface ToPage {
  agent: number | null;
  command: Command;
}
