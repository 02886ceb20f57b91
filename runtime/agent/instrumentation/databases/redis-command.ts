import { isStaticSegment } from '../../../utils/path-segments.js';

/**
 * Commands whose first argument is a key or a channel. The first argument of other commands may be a value, and is
 * redacted.
 */
const KEY_COMMAND = new RegExp(
  `^(${[
    'M?[GS]ET\\w*|PSETEX|APPEND|STRLEN|(IN|DE)CR\\w*|BIT(COUNT|FIELD|POS)',
    'DEL|UNLINK|EXISTS|TYPE|TOUCH|WATCH|KEYS|COPY|RENAME\\w*|PERSIST|P?EXPIRE\\w*|P?TTL|SORT',
    'H(M?[GS]ET\\w*|DEL|EXISTS|INCR\\w*|KEYS|VALS|LEN|SCAN|P?EXPIRE\\w*)',
    'B?[LR](PUSH|POP|MOVE)\\w*|L(RANGE|LEN|REM|TRIM|INDEX|INSERT|SET|POS)',
    'S(ADD|REM|CARD|MEMBERS|M?ISMEMBER|POP|RANDMEMBER|SCAN|MOVE|INTER|UNION|DIFF)',
    'B?Z[A-Z]+|X(ADD|ACK|DEL|LEN|RANGE|REVRANGE|TRIM|PENDING)|PF(ADD|COUNT)|GEO\\w+|JSON\\.\\w+|S?PUBLISH',
  ].join('|')})$`,
);
const CONTAINER_COMMAND = /^(ACL|CLIENT|CLUSTER|COMMAND|CONFIG|FUNCTION|MEMORY|OBJECT|PUBSUB|SCRIPT|XGROUP|XINFO)$/;
const AUTH_COMMAND = /^(AUTH|HELLO)$/;
const MAX_PREFIX_LENGTH = 40;
const MAX_DISTINCT_COMMANDS = 20;

/** Returns up to `MAX_PREFIX_LENGTH` characters of `argument`. Runs no app code. */
function readPrefix(argument: unknown): string {
  if (typeof argument === 'string') return argument.slice(0, MAX_PREFIX_LENGTH);
  return argument instanceof Uint8Array ? String.fromCharCode(...argument.subarray(0, MAX_PREFIX_LENGTH)) : '';
}

/** An id or a token may resemble any word, so only the namespace of `key` is displayed, as in `session:?`. */
function redactKey(key: unknown): string {
  const prefix = /^[a-z][a-z_-]{0,19}(?=:)/.exec(readPrefix(key))?.[0];
  return prefix && isStaticSegment(prefix) ? `${prefix}:?` : '?';
}

/**
 * Formats a command with one placeholder for all its values. Returns `undefined` for authentication commands, which are
 * never recorded.
 */
export function formatRedisCommand(args: readonly unknown[]): string | undefined {
  const name = readPrefix(args[0]).toUpperCase();
  if (AUTH_COMMAND.test(name)) return undefined;
  if (!/^[A-Z][A-Z_.]{0,31}$/.test(name)) return '?';
  const words = [name];
  if (args.length > 1 && KEY_COMMAND.test(name)) words.push(redactKey(args[1]));
  else if (CONTAINER_COMMAND.test(name) && /^[a-z-]{1,20}$/i.test(readPrefix(args[1])))
    words.push(readPrefix(args[1]).toUpperCase());
  if (args.length > words.length) words.push('?');
  return words.join(' ');
}

/** Formats `commands`, which share one round trip, as one text that lists each distinct command once. */
export function formatRedisBatch(kind: 'MULTI' | 'PIPELINE', commands: readonly (readonly unknown[])[]): string {
  const texts = new Set<string>();
  for (const args of commands) {
    const text = formatRedisCommand(args);
    if (!text || texts.has(text) || (kind === 'MULTI' && (text === 'MULTI' || text === 'EXEC'))) continue;
    texts.add(texts.size < MAX_DISTINCT_COMMANDS ? text : '…');
    if (texts.has('…')) break;
  }
  return `${kind} ${[...texts].join('; ')}`.trim();
}
