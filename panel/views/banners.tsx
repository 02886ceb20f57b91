// The banners and notices that are displayed with every view.
import { getTimingCost } from '../../runtime/analysis/calls/method-statistics.js';
import { HOW_TO_ALLOW_CHANGES } from '../../runtime/protocol/read-only.js';
import { MAX_ITEMS, type Row } from '../../runtime/protocol/rows.js';
import { PROTOCOL_VERSION } from '../../runtime/protocol/version.js';
import { type App, getAppChanges } from '../store/app.js';
import type { Session } from '../store/session.js';
import { useDurationFormatter, useInspected } from '../widgets/session-context.js';
import { formatCount, pluralize } from '../widgets/text.js';
import { EditText } from './advice/advice-view.js';
import { getActionLabel, RuleText } from './advice/rules.js';

const UPDATE_APP = 'Update the wirescope package in the app.';
const RELOAD_PANEL = 'Reload this page to get the panel of the running process.';

/** Keyed by the transport's `panelSource`, then by whether the agent is older or newer than the panel. */
const INSTRUCTIONS = {
  extension: { older: UPDATE_APP, newer: 'Update the Wirescope extension.' },
  page: { older: UPDATE_APP, newer: 'Update the copy of the wirescope package that mountPanel is imported from.' },
  server: { older: `${UPDATE_APP} Otherwise, reload this page to get the older panel.`, newer: RELOAD_PANEL },
};

/** Returns a message that names the side to update, if an agent's protocol version differs from the panel's. */
export function describeVersionMismatch({ incompatibleAgents, transport }: Session) {
  const [agent] = incompatibleAgents.value;
  if (!agent) return;
  const age = agent.version < PROTOCOL_VERSION ? 'older' : 'newer';
  return {
    title: `An app's Wirescope is ${age} than this panel`,
    text: `The app uses protocol ${agent.version} and this panel uses protocol ${PROTOCOL_VERSION}. ${INSTRUCTIONS[transport.panelSource][age]}`,
  };
}

/** Reports an incompatible agent while the panel shows another app or a recording. */
export function VersionMismatchBanner() {
  const mismatch = describeVersionMismatch(useInspected().session);
  if (!mismatch) return null;
  return (
    <p class="banner" role="note">
      <span class="grow">
        <b>{mismatch.title}.</b> {mismatch.text}
      </span>
    </p>
  );
}

const MAX_LISTED_APPS = 3;

function getAppAlert(app: App): { text: string; view: string } | undefined {
  if (getAppChanges(app).isChanged) return { text: 'is changed', view: 'Advice' };
  const failureCount = app.tables.size('problems');
  return failureCount ? { text: `has ${pluralize(failureCount, 'failure')}`, view: 'Problems' } : undefined;
}

/** Links to other apps, such as workers or frames, whose failures or changes may affect the selected app. */
export function OtherApps() {
  const { app: currentApp, session } = useInspected();
  const others = session.apps.value.flatMap((app) => {
    const alert = app !== currentApp && app.connection && currentApp.connection && getAppAlert(app);
    return alert ? { app, ...alert } : [];
  });
  if (!others.length) return null;
  return (
    <p class="banner" role="status">
      {others.slice(0, MAX_LISTED_APPS).map(({ app, text, view }) => {
        const showApp = () => {
          session.selectApp(app);
          session.view.value = view;
        };
        return (
          <span key={app.key}>
            Another app,{' '}
            <button type="button" class="action" onClick={showApp}>
              {app.agentInfo.name}
            </button>
            , {text}.
          </span>
        );
      })}
    </p>
  );
}

/** Explains that the app is read-only, or warns that changes would affect production users. */
export function ProductionBanner() {
  const { app } = useInspected();
  if (app.can('readOnly'))
    return (
      <p class="banner" role="note">
        <span class="grow">
          <b>
            Read-only, with structure and timing only{app.can('production') && ': this app is running in production'}.
          </b>{' '}
          Live values, Log, Pause, edits, fault injection and guard switches are disabled. {HOW_TO_ALLOW_CHANGES}
        </span>
      </p>
    );
  if (!app.can('production')) return null;
  return (
    <p class="toolbar error production" role="note">
      <span class="grow">
        <b>This app is running in production.</b> Its NODE_ENV says so. Switching a guard off here, or making a method
        slow or fail, affects real users.
      </span>
    </p>
  );
}

/** Warns that fault injection, disabled advice or edits have changed the app's behaviour. */
export function ChangedBanner() {
  const { app, session } = useInspected();
  const { effects, suspended, edits, isChanged } = getAppChanges(app);
  const [disabledAdvice] = suspended;
  const edit = edits.at(-1);
  const effect = effects.find(({ matched }) => matched !== 0) ?? (disabledAdvice || edit ? undefined : effects[0]);
  if (!effect && !disabledAdvice && !edit) return null;
  const undoChanges = () => {
    for (const { id } of effects) app.send({ type: 'removeRule', id });
    for (const { id } of suspended) app.send({ type: 'enableAdvice', id, enabled: true });
    app.values.undoEdit(...edits.map(({ id }) => id));
  };
  const canUndo = effects.every((rule) => app.canChangeRule(rule)) && (disabledAdvice ? app.allowsChanges : app.isLive);
  const showAll = () => {
    session.view.value = 'Advice';
  };
  const otherCount = effects.length + suspended.length + edits.length - 1;
  const heading = app.connection ? 'The app is changed.' : 'The app was changed.';
  return (
    <p class="banner" role="status">
      <span class="grow">
        <b>{isChanged ? heading : 'This rule has no effect so far.'}</b>{' '}
        {effect ? (
          <>
            {getActionLabel(effect.action)} <RuleText rule={effect} />
          </>
        ) : edit ? (
          <EditText edit={edit} />
        ) : (
          disabledAdvice &&
          `Its ${disabledAdvice.kind} advice on ${app.getMethodLabel(disabledAdvice, disabledAdvice.method)} is off`
        )}{' '}
        {otherCount > 0 && (
          <button type="button" class="action" onClick={showAll}>
            and {pluralize(otherCount, 'other change')}
          </button>
        )}
      </span>
      {canUndo && (
        <button type="button" class="button" onClick={undoChanges}>
          Undo
        </button>
      )}
    </p>
  );
}

const MAX_LISTED_METHODS = 2;

/** Reports significant timing overhead, and lists the methods that are excluded from timing. */
export function CostNotice() {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const cost = getTimingCost(app.tables);
  const excluded = app.tables.all('methods').filter(({ isLeftOut }) => isLeftOut);
  const getLabels = (methods: Row<'methods'>[]) => methods.map((method) => app.getMethodLabel(method, method.name));
  const excludeMethods = (methods: Row<'methods'>[]) =>
    app.send({ type: 'leaveOut', methods: methods.slice(0, MAX_ITEMS).map(({ id }) => id) });
  const formatPercent = (part: number, total: number) => `${Math.round((100 * part) / total)}%`;
  return (
    <>
      {cost && (
        <p class="banner cost" role="note" aria-label="Cost of timing">
          <span class="grow">
            <b>
              Timing {app.connection ? 'is taking' : 'took'} at least {formatPercent(cost.time, cost.busy)} of the app's
              time
            </b>
            {` (${formatDuration(cost.time)} of ${formatDuration(cost.busy)}), which makes callers look slower than they are. `}
            {cost.costliest.length ? (
              <>
                {formatPercent(cost.saving, cost.time)} of it is for <MethodLabels labels={getLabels(cost.costliest)} />
                .
              </>
            ) : (
              'It is spread over many methods and requests. To lower it, time fewer components.'
            )}
          </span>
          {cost.costliest.length > 0 && app.isLive && (
            <button type="button" class="button" onClick={() => excludeMethods([...excluded, ...cost.costliest])}>
              Leave out {pluralize(cost.costliest.length, 'method')}
            </button>
          )}
        </p>
      )}
      {excluded.length > 0 && (
        <p class="banner cost" role="note" aria-label="Left out of timing">
          <span class="grow">
            Left out of timing: <MethodLabels labels={getLabels(excluded)} />. The time of those calls counts as their
            callers' own.
          </span>
          {app.isLive && (
            <button type="button" class="button" onClick={() => excludeMethods([])}>
              Time again
            </button>
          )}
        </p>
      )}
    </>
  );
}

function MethodLabels({ labels }: { labels: string[] }) {
  const otherCount = labels.length - MAX_LISTED_METHODS;
  return (
    <span title={labels.join('\n')}>
      <code>{labels.slice(0, MAX_LISTED_METHODS).join(', ')}</code>
      {otherCount > 0 && ` and ${formatCount(otherCount)} more`}
    </span>
  );
}
