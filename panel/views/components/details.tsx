import { useState } from 'preact/hooks';
import { getMethodStatistics } from '../../../runtime/analysis/calls/method-statistics.js';
import { listSteps } from '../../../runtime/analysis/lifecycle-steps.js';
import { capitalize, getContextTerm } from '../../../runtime/analysis/terminology.js';
import type { ComponentRow } from '../../store/app.js';
import { createRuleCommand, FIELDS_TOOLTIP } from '../../store/rules.js';
import type { ValueResponse } from '../../store/value-reader.js';
import { Switch } from '../../widgets/controls.js';
import { AttributeList, ScrollRegion, Section } from '../../widgets/layout.js';
import { ComponentLink, ContextLink, SourceLink } from '../../widgets/links.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { formatCount, formatMean, Prose } from '../../widgets/text.js';
import { AdviceList } from '../advice/advice-list.js';
import { Refs } from './refs.js';
import { ValueTree } from './value-tree.js';

function Lifecycle({ component }: { component: ComponentRow }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const steps = listSteps(component, app.tables, app.now());
  const contextStart = app.tables.get('contexts', component.context)?.start ?? 0;
  return (
    <Section title="Lifecycle">
      {steps.length ? (
        <table class="grid">
          <thead>
            <tr>
              <th>Step</th>
              <th class="number" title="Since its container was created">
                Start
              </th>
              <th class="number">Duration</th>
              <th class="wide">Of which waiting</th>
            </tr>
          </thead>
          <tbody>
            {steps.map((step) => (
              <tr key={`${step.name} ${step.start}`}>
                <th scope="row">{step.name}</th>
                <td class="number">{formatDuration(step.start - contextStart)}</td>
                <td class="number">{step.finished ? formatDuration(step.end - step.start) : 'running'}</td>
                <td class="wide">
                  {step.waitedFor !== undefined && (
                    <>
                      {step.finished && formatDuration(step.waitedUntil - step.start)} for{' '}
                      <ComponentLink id={step.waitedFor} />
                    </>
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      ) : (
        <p class="note">{component.made ? 'Wirescope did not see it being created.' : 'It has not been created.'}</p>
      )}
    </Section>
  );
}

/** A component's "Time calls" switch and method statistics. */
function ComponentTiming({ component: row }: { component: ComponentRow }) {
  const { app } = useInspected();
  const formatDuration = useDurationFormatter();
  const component = row.id;
  const key = app.getKey(row);
  const methods = app.listMethods(row);
  const rules = app.tables
    .all('rules')
    .filter((rule) => rule.action === 'time' && (rule.component === component || rule.componentKey === key));
  const isTimedByWiderRule = !rules.length && methods.some((method) => method.active);
  const setTiming = (isOn: boolean) => {
    if (isOn) app.send(createRuleCommand('time', { component }));
    else for (const { id } of rules) app.send({ type: 'removeRule', id });
  };
  const timeSwitch = (
    <Switch
      label="Time calls"
      showLabel
      checked={rules.length > 0 || isTimedByWiderRule}
      disabled={isTimedByWiderRule || !app.isLive}
      onChange={setTiming}
    />
  );
  return (
    <Section title="Calls" actions={timeSwitch}>
      {isTimedByWiderRule && (
        <p class="note">
          A rule such as “Time everything” already times it. You can remove that rule in the Advice view.
        </p>
      )}
      {methods.some(({ requiresFields }) => requiresFields) && app.isLive && (
        <p class="note">
          <button
            type="button"
            class="action"
            title={FIELDS_TOOLTIP}
            onClick={() => app.send(createRuleCommand('time', { component, fields: true }))}
          >
            Time its fields too
          </button>
        </p>
      )}
      {!methods.length && (
        <p class="note">
          {rules.length ? 'It has no methods to time.' : 'Switch on to count and time calls of its methods.'}
        </p>
      )}
      {methods.length > 0 && (
        <table class="grid">
          <thead>
            <tr>
              <th class="wide">Method</th>
              {['Calls', 'Elapsed', 'Self', 'Mean', 'Errors'].map((title) => (
                <th class="number" key={title}>
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {methods.map((method) => (
              <tr key={method.id} class={method.calls ? undefined : 'muted'}>
                <th scope="row" class="code wide">
                  <SourceLink id={method.id} name={method.name} />
                </th>
                {method.refused ? (
                  <td colSpan={5} class="wrap">
                    Not timed: {method.refused}.
                  </td>
                ) : (
                  <>
                    <td class="number">{formatCount(method.calls)}</td>
                    <td class="number">{method.calls ? formatDuration(getMethodStatistics(method).elapsed) : '–'}</td>
                    <td class="number">
                      {method.calls ? formatDuration(getMethodStatistics(method).selfElapsed) : '–'}
                    </td>
                    <td class="number">
                      {formatMean(
                        getMethodStatistics(method).elapsed,
                        getMethodStatistics(method).ended,
                        app.agentInfo.clockResolution,
                      )}
                    </td>
                    <td class={method.errors ? 'number error' : 'number'}>{formatCount(method.errors)}</td>
                  </>
                )}
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </Section>
  );
}

export function Details({ component, onClose }: { component: ComponentRow; onClose?: () => void }) {
  const { app } = useInspected();
  // An alias shares its target's instance, and therefore its advice and calls.
  const targetId = component.aliasOf ?? component.id;
  const advice = app.tables.all('advice').filter((row) => row.component === targetId);
  const [value, setValue] = useState<ValueResponse>();
  const hasValue = app.allowsChanges && component.state !== 'declared';
  return (
    <>
      <div class="toolbar">
        <span class="dot" data-state={component.state} />
        <h2 class="title">{app.getPath(component)}</h2>
        <span class="grow" />
        {component.isElement && app.connection?.reveal && (
          <button type="button" class="button" onClick={() => app.connection?.reveal?.(component.id)}>
            Reveal element
          </button>
        )}
        {hasValue && (
          <button
            type="button"
            class="button"
            title="Log it, and store it as $wire"
            onClick={() => app.send({ type: 'logValue', id: component.id })}
          >
            To console
          </button>
        )}
        {onClose && (
          <button type="button" class="button quiet" aria-label="Close details" onClick={onClose}>
            ✕
          </button>
        )}
      </div>
      <ScrollRegion class="details scroll" label="Details">
        <div class="usage">
          <Refs component={component} />
        </div>
        <ComponentAttributes
          component={component}
          classId={app.can('readOnly') && app.can('sources') ? component.id : value?.maker}
        />
        <div>
          {hasValue && (
            <Section title="Value">
              <ValueTree id={component.id} name={app.getKey(component)} key={component.state} onResponse={setValue} />
            </Section>
          )}
          {app.can('readOnly') && (
            <Section title="Value">
              <p class="note">Live values are not served while the panel is read-only.</p>
            </Section>
          )}
          <ComponentTiming component={app.tables.get('components', targetId) ?? component} />
          {advice.length > 0 && (
            <Section title="Advice">
              <AdviceList advice={advice} />
            </Section>
          )}
          <Lifecycle component={component} />
        </div>
      </ScrollRegion>
    </>
  );
}

function ComponentAttributes({ component, classId }: { component: ComponentRow; classId: number | undefined }) {
  const { app } = useInspected();
  const problem = app.tables.all('problems').find((row) => row.component === component.id);
  const getContextName = (id: number | undefined) =>
    app.tables.get('contexts', id)?.label ?? app.tables.get('contexts', id)?.name;
  const context = app.tables.get('contexts', component.context);
  const attributes = {
    Type: component.type && <SourceLink id={classId} name={component.type} title="Jump to its class" />,
    Origin: component.origin,
    Module: component.module,
    [capitalize(context ? getContextTerm(app.tables, context) : 'context')]: (
      <ContextLink context={component.context} />
    ),
    Package: component.package,
    State: component.state,
    Lifetime:
      component.lifetime === 'eager'
        ? component.lifetimeName !== 'eager' && component.lifetimeName
        : component.isAlias
          ? 'alias'
          : `${component.lifetimeName ?? component.lifetime}, ${component.made} created`,
    'Same as': component.aliasOf !== null && <ComponentLink id={component.aliasOf} />,
    Shadows: component.shadows !== null && (
      <>
        <ComponentLink id={component.shadows} /> in{' '}
        {getContextName(app.tables.get('components', component.shadows)?.context)}
      </>
    ),
    Note: component.note,
    Error: problem && (
      <span class="error">
        <Prose text={problem.message} />
      </span>
    ),
  };
  return <AttributeList attributes={attributes} />;
}
