import { MAX_ITEMS, type Row } from '../../../protocol/rows.js';
import { redactErrorText } from '../../../redaction/database-errors.js';
import { redactDatabaseMessages } from '../../../redaction/database-messages.js';
import { redactSecrets, secrets } from '../../../redaction/secrets.js';
import type { Failure } from '../adapter-api.js';
import type { ComponentRecord } from '../components/component-record.js';
import { truncate } from '../entity-store.js';
import type { ContextRecord } from './context-record.js';
import { removeOwnFrames } from './stack-traces.js';

type ProblemFields = Pick<
  Row<'problems'>,
  'step' | 'code' | 'message' | 'mend' | 'stack' | 'chain' | 'unresolved' | 'firstFailure'
>;

const MAX_CAUSE_DEPTH = 5;

const getField = (error: unknown, key: string) => (error as Record<string, unknown> | null)?.[key];

function getErrorText(error: unknown, key: string): string | null {
  const value = getField(error, key);
  if (typeof value !== 'string') return null;
  return key === 'message' || key === 'stack' ? redactErrorText(error, key, value) : value;
}

const getMessage = (error: unknown) =>
  getErrorText(error, 'message') ??
  (Object(error) === error ? 'An object was thrown.' : `${redactDatabaseMessages(String(error))} was thrown.`);

function getUnresolvedFields({ unresolved, component }: Failure, message: string): Pick<ProblemFields, 'unresolved'> {
  // A component may have caught the resolution error, and then failed for another reason.
  const recorded = (component as ComponentRecord | undefined)?.unresolved;
  const descriptor = unresolved ?? (recorded && message.includes(recorded.name) ? recorded : undefined);
  if (!descriptor) return {};
  const candidates = descriptor.candidates.slice(0, MAX_ITEMS).map((candidate) => ({
    ...candidate,
    component: (candidate.component as ComponentRecord | undefined)?.id ?? null,
  }));
  const { searched: contexts, ...rest } = descriptor;
  const searched = (contexts as ContextRecord[] | undefined)?.slice(0, MAX_ITEMS).map(({ name }) => truncate(name));
  return {
    unresolved: {
      ...rest,
      name: truncate(descriptor.name),
      isInMessage: message.includes(descriptor.name),
      candidates,
      ...(searched && { searched }),
    },
  };
}

export function createProblemFields(failure: Failure): ProblemFields {
  const { error, step, chain, code, mend: fix, firstFailure } = failure;
  secrets.readEnvironment();
  secrets.collect(error);
  let message = fix ? getMessage(error).replace(redactDatabaseMessages(fix), '').trim() : getMessage(error);
  let stack = getErrorText(error, 'stack');
  // A container's wrapper error may omit the message and stack of the app's error.
  let cause = getField(error, 'cause');
  for (let depth = 0; cause !== undefined && depth < MAX_CAUSE_DEPTH; depth++, cause = getField(cause, 'cause')) {
    secrets.collect(cause);
    const causeMessage = typeof cause === 'string' ? redactDatabaseMessages(cause) : getErrorText(cause, 'message');
    if (!causeMessage || message.includes(causeMessage)) continue;
    message += `\nCaused by: ${causeMessage}`;
    stack = getErrorText(cause, 'stack') ?? stack;
  }
  return {
    step: truncate(step),
    code: truncate(code ?? getErrorText(error, 'name') ?? '') || null,
    message: truncate(redactSecrets(message)),
    mend: fix ? truncate(redactSecrets(redactDatabaseMessages(fix).trim())) : null,
    stack: truncate(redactSecrets(removeOwnFrames(stack?.split('\n') ?? []).join('\n'))) || null,
    chain: chain.slice(-MAX_ITEMS).map((path) => truncate(path)),
    ...getUnresolvedFields(failure, message),
    ...(firstFailure && {
      firstFailure: {
        name: truncate(firstFailure.name),
        message: truncate(redactSecrets(getMessage(firstFailure.error))),
      },
    }),
  };
}
