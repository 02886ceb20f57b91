import { MAX_ITEMS, ruleFields } from '../../protocol/rows.js';
import { amount, list, maybe, optional, parse, record, text } from '../../protocol/schema.js';
import { unrefTimer } from '../clock.js';
import { MAX_RULES, type Rules } from './rules.js';

const FORMAT_VERSION = 1;
/** How long restored rules wait for a panel. None attaches if DevTools was closed during the reload. */
const ATTACH_TIMEOUT_MS = 30_000;

const { component, context, ...fields } = ruleFields;
const keys = { componentKey: maybe(text), contextKey: maybe(text), rootIndex: optional(amount) };
const rulesSchema = list(record({ ...fields, ...keys, givePromises: list(text, MAX_ITEMS) }), MAX_RULES);

/** Stores one string across reloads. */
export interface RuleStore {
  read(): string | null;
  write(text: string | null): void;
}

/**
 * Restores the rules in `store`, and persists later changes. A panel's timing rules are always persisted, so that they
 * cover the first call after a reload and apply before the app passes its methods to an event bus. The format is `{
 * version, rules, timing }`. A page stores it in `sessionStorage`, and Node in the restart file.
 */
export function persistRules(rules: Rules, store: RuleStore, isAttached: () => boolean): void {
  let hasStoredRules = false;
  try {
    const saved = JSON.parse(store.read() ?? 'null');
    if (saved?.version > FORMAT_VERSION)
      console.warn(
        `Wirescope did not apply the kept rules: they have version ${saved.version}, and this package reads up to ${FORMAT_VERSION}. Update the wirescope package.`,
      );
    hasStoredRules = saved?.version === FORMAT_VERSION;
    for (const { givePromises, ...rule } of hasStoredRules ? parse(rulesSchema, saved.rules) : [])
      rules.addNamed(rule, { givePromises });
    for (const { givePromises, ...rule } of hasStoredRules ? parse(rulesSchema, saved.timing) : [])
      if (rule.action === 'time') rules.addNamed(rule);
  } catch {
    // The storage is blocked, as in a sandboxed frame, or its content is invalid. There is nothing to restore.
  }
  if (hasStoredRules)
    unrefTimer(setTimeout(() => isAttached() || rules.remove(({ fromCode }) => !fromCode), ATTACH_TIMEOUT_MS));
  rules.onChange.push(() => {
    const persisted = rules.listPersisted();
    const timing = rules.listPanelTimingRules();
    if (!persisted.length && !timing.length && !hasStoredRules) return;
    hasStoredRules = persisted.length + timing.length > 0;
    try {
      store.write(
        hasStoredRules
          ? JSON.stringify({ version: FORMAT_VERSION, rules: persisted, ...(timing.length && { timing }) })
          : null,
      );
    } catch (error) {
      // The panel itself resumes timing that could not be stored.
      if (persisted.length)
        console.warn('Wirescope cannot keep advice after a reload, because its storage is blocked.', error);
    }
  });
}
