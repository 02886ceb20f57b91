// `wirescope run` creates a private directory and passes it in WIRESCOPE_RUN. The app reports to the command through
// it, across any number of intermediate launchers.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

interface Address {
  url: string;
  port: number;
  secret: string;
}

const CONTAINER_MARKER_FILE = 'container-seen';
const ADDRESS_FILE = 'address.json';

/** Returns `undefined` unless this process was started under `wirescope run`. */
export const getRunDirectory = (): string | undefined => process.env.WIRESCOPE_RUN || undefined;

export const recordContainer = (): void => writeOnce(CONTAINER_MARKER_FILE, '');

export const hasSeenContainer = (directory: string): boolean => existsSync(join(directory, CONTAINER_MARKER_FILE));

export const recordAddress = (address: Address): void => writeOnce(ADDRESS_FILE, JSON.stringify(address));

/** The first address that was served in this run. */
export function readAddress(directory: string | undefined): Address | undefined {
  try {
    return directory && JSON.parse(readFileSync(join(directory, ADDRESS_FILE), 'utf8'));
  } catch {
    return;
  }
}

function writeOnce(name: string, text: string): void {
  const directory = getRunDirectory();
  try {
    if (directory) writeFileSync(join(directory, name), text, { flag: 'wx', mode: 0o600 });
  } catch {
    // Another process was first, or this one has outlived the command.
  }
}
