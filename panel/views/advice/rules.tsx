import { useState } from 'preact/hooks';
import type { Row } from '../../../runtime/protocol/rows.js';
import { parseFaultValue } from '../../../runtime/protocol/rules.js';
import { MAX_TEXT_LENGTH } from '../../../runtime/protocol/schema.js';
import type { ReturnKind } from '../../../runtime/protocol/tables/advice.js';
import { createRuleCommand, FIELDS_TOOLTIP } from '../../store/rules.js';
import { Select } from '../../widgets/controls.js';
import { ComponentLink } from '../../widgets/links.js';
import { useInspected } from '../../widgets/session-context.js';
import { Prose } from '../../widgets/text.js';

const ACTION_LABELS = {
  time: 'Time',
  log: 'Log',
  pause: 'Pause in',
  delay: 'Delay',
  fail: 'Fail',
  stub: 'Stub',
  trace: 'Trace',
};

export const getActionLabel = (action: string) => ACTION_LABELS[action as keyof typeof ACTION_LABELS];

/** Describes the target and the effect of `rule`. */
export function RuleText({ rule }: { rule: Row<'rules'> }) {
  const { app } = useInspected();
  const { action, component, context, componentPattern, methodPattern, fields, value, once, matched, note } = rule;
  return (
    <>
      {once && 'the next call of '}
      {methodPattern ? <code>{methodPattern}</code> : fields ? 'every method and field' : 'every method'} of{' '}
      {component !== null ? (
        <ComponentLink id={component} path={rule.componentKey ?? 'a component not created yet'} />
      ) : componentPattern ? (
        <code>{componentPattern}</code>
      ) : (
        'every component'
      )}
      {context !== null &&
        ` in ${app.tables.get('contexts', context)?.name ?? rule.contextKey ?? 'a context not created yet'}`}
      {action === 'delay' && ` by ${value} ms`}
      {action === 'fail' && value && ` with “${value}”`}
      {action === 'stub' && (
        <>
          {' '}
          with <code>{value || 'undefined'}</code>
        </>
      )}
      {rule.returns && `, returning ${rule.returns === 'observable' ? 'an Observable' : `a ${rule.returns}`}`}
      {matched === 0 && !note && <b class="warning"> It matches nothing that has been created so far.</b>}
      {note && <span class="warning"> {note}</span>}
    </>
  );
}

/** The input for the `value` of each fault injection action. */
const VALUE_FIELDS: Record<string, [word: string, label: string, placeholder: string]> = {
  delay: ['by', 'Milliseconds', 'milliseconds'],
  fail: ['with', 'Message', 'a message'],
  stub: ['with', 'Value', 'a value, as JSON'],
};

const RETURN_OPTIONS: [string, string][] = [
  ['', 'inferred result'],
  ['value', 'plain value'],
  ['promise', 'promise'],
  ['observable', 'Observable'],
];

export function RuleForm() {
  const { app, session } = useInspected();
  const [action, setAction] = useState('time');
  const [returns, setReturns] = useState('');
  const replacesCall = action === 'fail' || action === 'stub';
  const [validationError, setValidationError] = useState('');
  const actions = Object.entries(ACTION_LABELS).filter(([name]) => app.canAddRule(name));
  const [preposition, label, placeholder] = VALUE_FIELDS[action] ?? [];
  const [selectedScope, setScope] = useState('all');
  const selected = session.selected.value;
  const scopes: [string, string][] = [
    ['all', 'everything'],
    ...(selected ? [['selected', `only ${app.getPath(selected)}`] as [string, string]] : []),
    ...[...new Map(app.tables.all('contexts').map((row) => [row.group ?? row.id, row])).values()]
      .slice(0, 200)
      .map(({ id, name }): [string, string] => [String(id), `context ${name}`]),
  ];
  const scope = scopes.some(([value]) => value === selectedScope) ? selectedScope : 'all';

  function addRule(event: SubmitEvent) {
    event.preventDefault();
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    const readField = (name: string) => String(fields.get(name) ?? '').trim();
    const component = scope === 'selected' && selected ? (selected.aliasOf ?? selected.id) : null;
    try {
      parseFaultValue(action, readField('value'));
    } catch (error) {
      setValidationError((error as Error).message);
      return;
    }
    setValidationError('');
    app.send(
      createRuleCommand(action, {
        component,
        context: Number(scope) || null,
        componentPattern: readField('components'),
        methodPattern: readField('methods'),
        keep: fields.has('keep'),
        fields: fields.has('fields'),
        ...(preposition && { value: readField('value'), once: fields.has('once') }),
        ...(replacesCall && returns && { returns: returns as ReturnKind }),
      }),
    );
  }
  const renderPatternInput = (name: string, label: string, example: string, disabled = false) => (
    <input
      name={name}
      aria-label={label}
      placeholder={`all ${name}`}
      title={`Names between commas, with * for anything and - to exclude: ${example}`}
      maxLength={200}
      size={14}
      disabled={disabled}
    />
  );
  return (
    <form class="toolbar" onSubmit={addRule}>
      <Select label="Action" value={action} options={actions} onChange={setAction} />
      {renderPatternInput('methods', 'Method pattern', 'get*, save')}
      of
      {renderPatternInput('components', 'Component pattern', '*View, cart', scope === 'selected')}
      in
      <Select label="Scope" value={scope} options={scopes} onChange={setScope} />
      {preposition && (
        <>
          {preposition}
          <input
            key={action}
            name="value"
            aria-label={label}
            placeholder={placeholder}
            maxLength={MAX_TEXT_LENGTH}
            size={16}
          />
          {replacesCall && (
            <>
              as <Select label="Returns" value={returns} options={RETURN_OPTIONS} onChange={setReturns} />
            </>
          )}
          <label class="legend">
            <input type="checkbox" name="once" /> Next call only
          </label>
        </>
      )}
      <label class="legend" title={FIELDS_TOOLTIP}>
        <input type="checkbox" name="fields" /> Fields too
      </label>
      {app.canPersistRules && (
        <label class="legend">
          <input type="checkbox" name="keep" /> Keep after reload
        </label>
      )}
      <button type="submit" class="button">
        Add advice
      </button>
      {validationError && (
        <span class="error" role="alert">
          <Prose text={validationError} />
        </span>
      )}
    </form>
  );
}
