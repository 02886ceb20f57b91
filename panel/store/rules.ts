import { effect, type ReadonlySignal, signal } from '@preact/signals';
import type { Command } from '../../runtime/protocol/messages.js';
import type { Row, Rule } from '../../runtime/protocol/rows.js';
import type { TimingRule } from '../transport.js';
import type { App } from './app.js';

/** Returns an `addRule` command for all methods, unless `overrides` restricts it. */
export function createRuleCommand(action: Rule['action'], overrides: Partial<Rule> = {}): Command {
  return {
    type: 'addRule',
    action,
    component: null,
    context: null,
    componentPattern: '',
    methodPattern: '',
    keep: false,
    ...overrides,
  };
}

export const FIELDS_TOOLTIP =
  'Also covers functions held in fields. Each is replaced by a wrapper, so removeEventListener may no longer find it.';

type RuleRow = Row<'rules'>;

const getScopeKey = (rule: RuleRow) =>
  JSON.stringify([rule.componentKey, rule.contextKey, rule.componentPattern, rule.methodPattern, !!rule.fields]);

const listTimeRules = (app: App) => app.listRules().filter(({ action }) => action === 'time');

/** Lists the `time` rules that the user added. Rules with `fromCode` are added again by the app itself. */
function listUserTimingRules(app: App, isForAnyApp = false): TimingRule[] {
  const { name, url } = app.agentInfo;
  return listTimeRules(app).flatMap((rule) => (rule.fromCode ? [] : { rule, app: isForAnyApp ? null : { name, url } }));
}

/** Restores `time` rules after a restart or reload. Other rules are restored only by the agent, if they have `keep`. */
export class TimingRestorer {
  readonly #pending = signal<TimingRule[]>([]);
  readonly #disposers: (() => void)[];

  /** `onChange` receives all the rules that a replacement panel would have to restore. */
  constructor(apps: ReadonlySignal<App[]>, onChange: (timing: TimingRule[]) => void) {
    const listLiveApps = () => apps.value.filter(({ connection, isLoaded }) => connection && isLoaded.value);
    this.#disposers = [
      effect(() => {
        const pending = this.#pending.value;
        const remaining = pending.filter((timing) => {
          const app = findSuccessor(timing, listLiveApps());
          return !app || !restoreRule(timing.rule, app);
        });
        if (remaining.length < pending.length) this.#pending.value = remaining;
      }),
      effect(() => onChange([...this.#pending.value, ...listLiveApps().flatMap((app) => listUserTimingRules(app))])),
    ];
  }

  /** Records the rules of disconnected apps. If `isRestart`, they apply to whichever app connects next. */
  captureFrom(previous: App[], isRestart: boolean): void {
    this.add(previous.flatMap((app) => listUserTimingRules(app, isRestart)));
  }

  add(timing: TimingRule[]): void {
    const all = [...this.#pending.peek(), ...timing];
    this.#pending.value = [
      ...new Map(all.map((entry) => [JSON.stringify(entry.app) + getScopeKey(entry.rule), entry])).values(),
    ];
  }

  stop(): void {
    for (const dispose of this.#disposers) dispose();
  }
}

/** Matches by origin and name, since a page with client-side routing may reload under a different path. */
function findSuccessor({ app: previous }: TimingRule, apps: App[]): App | undefined {
  if (!previous) return apps[0];
  const getOrigin = (url: string) => url.split('/', 3).join('/');
  const candidates = apps.filter(
    ({ agentInfo: { name, url } }) => name === previous.name && getOrigin(url) === getOrigin(previous.url),
  );
  return candidates.find(({ agentInfo }) => agentInfo.url === previous.url) ?? candidates[0];
}

/** Adds `rule` to `app`. Returns `false` if its target component or context does not exist yet. */
function restoreRule(rule: RuleRow, app: App): boolean {
  if (listTimeRules(app).some((other) => getScopeKey(other) === getScopeKey(rule))) return true;
  const { componentKey, contextKey, componentPattern, methodPattern, keep, fields } = rule;
  const component = componentKey
    ? app.tables.all('components').find((row) => componentKey.includes(row.name) && app.getKey(row) === componentKey)
        ?.id
    : null;
  const context = contextKey
    ? app.tables.all('contexts').find((row) => app.getContextKey(row) === contextKey)?.id
    : null;
  if (component === undefined || context === undefined) return false;
  app.send(
    createRuleCommand('time', { component, context, componentPattern, methodPattern, keep, ...(fields && { fields }) }),
  );
  return true;
}
