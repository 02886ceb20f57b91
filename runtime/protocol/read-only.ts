// An agent with the capability `readOnly` accepts and serves only the app's structure and timing.
import type { Command } from './messages.js';
import type { Rows } from './rows.js';

export const HOW_TO_ALLOW_CHANGES =
  'To enable them, set WIRESCOPE_ALLOW_CHANGES=1, or pass allowChanges: true to serve() or inspect().';

/** An allowlist, so that a command that is added later is rejected by default. */
const READ_ONLY_COMMANDS: readonly Command['type'][] = [
  'clearRules',
  'resetCalls',
  'leaveOut',
  'findSource',
  'highlight',
  'pick',
];

const HIDDEN_VALUE = '(hidden)';

/** Returns whether a rule with this `action` only measures the app. */
export const isTimingAction = (action: string): boolean => action === 'time' || action === 'trace';

/** Returns whether the app's own code added a non-timing rule, which a panel may not remove from a read-only agent. */
export const isProtectedRule = ({ action, fromCode }: { action: string; fromCode?: boolean | undefined }): boolean =>
  !!fromCode && !isTimingAction(action);

/** Returns whether a read-only agent accepts `command`. `isProtected` applies `isProtectedRule` to a rule's `id`. */
export function isReadOnlyCommand(command: Command, isProtected: (id: number) => boolean): boolean {
  if (command.type === 'addRule') return isTimingAction(command.action);
  if (command.type === 'removeRule' || command.type === 'keepRule') return !isProtected(command.id);
  return READ_ONLY_COMMANDS.includes(command.type);
}

/** Returns `rows` without the value previews that the app's own `log`, `stub` and `fail` switches put in them. */
export function omitValues(rows: Partial<Rows>): Partial<Rows> {
  const { calls, rules, advice } = rows;
  const hasValue = (action: string) => action === 'stub' || action === 'fail';
  return {
    ...rows,
    ...(calls && { calls: calls.map((row) => ({ ...row, args: null, result: null })) }),
    ...(rules && { rules: rules.map((row) => (hasValue(row.action) ? { ...row, value: HIDDEN_VALUE } : row)) }),
    ...(advice && {
      advice: advice.map((row) =>
        row.origin === 'panel' && hasValue(row.kind) ? { ...row, label: HIDDEN_VALUE } : row,
      ),
    }),
  };
}
