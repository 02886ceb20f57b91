import { useState } from 'preact/hooks';
import { getTerminology } from '../../../runtime/analysis/terminology.js';
import type { Row } from '../../../runtime/protocol/rows.js';
import { parseFilter } from '../../store/filters.js';
import { Search, Switch } from '../../widgets/controls.js';
import { ScrollRegion, Section } from '../../widgets/layout.js';
import { useInspected } from '../../widgets/session-context.js';
import { AdviceList } from './advice-list.js';
import { getActionLabel, RuleForm, RuleText } from './rules.js';

const MAX_VALUE_LENGTH = 60;

const truncateValue = (text: string) => (text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text);

export function EditText({ edit: { path, value, original, note } }: { edit: Row<'edits'> }) {
  return (
    <>
      <code>{path}</code> is set to <code>{truncateValue(value)}</code>, and was <code>{truncateValue(original)}</code>
      {note && `. ${note}`}
    </>
  );
}

/** The values that were edited in a panel, and that the app has not overwritten. */
function EditList() {
  const { app } = useInspected();
  const edits = app.tables.all('edits');
  if (!edits.length) return null;
  return (
    <Section title="Edited values">
      <table class="grid">
        <tbody>
          {edits.slice(0, 500).map((edit) => (
            <tr key={edit.id}>
              <td class="wrap sentence">
                <EditText edit={edit} />
              </td>
              <td>
                <button
                  type="button"
                  class="action"
                  aria-label={`Undo edit: ${edit.path}`}
                  disabled={!app.allowsChanges}
                  onClick={() => app.values.undoEdit(edit.id)}
                >
                  Undo
                </button>
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </Section>
  );
}

/** The Advice tab: lists the advice on the app's methods, and adds or removes rules. */
export function AdviceView() {
  const { app } = useInspected();
  const [search, setSearch] = useState('');
  const rules = app.listRules();
  const matchesSearch = parseFilter(search);
  const advice = app.tables
    .all('advice')
    .filter((row) => matchesSearch(`${app.getMethodLabel(row, row.method)} ${row.label}`));
  const examples = getTerminology(app.tables).advice;
  const removeAllButton = (
    <button
      type="button"
      class="button"
      disabled={!rules.some((rule) => app.canChangeRule(rule))}
      onClick={() => app.send({ type: 'clearRules' })}
    >
      Remove all
    </button>
  );
  return (
    <>
      {app.isLive && <RuleForm />}
      <ScrollRegion label="Advice in the app">
        <EditList />
        {rules.length > 0 && (
          <Section title="Added here" actions={removeAllButton}>
            <table class="grid">
              <tbody>
                {rules.slice(0, 500).map((rule) => (
                  <RuleRow key={rule.id} rule={rule} />
                ))}
              </tbody>
            </table>
          </Section>
        )}
        <Section
          title="By method, in running order"
          actions={<Search label="Filter advice" value={search} onChange={setSearch} />}
        >
          <p class="note">Advice is code that runs around a method{examples && `, such as ${examples}`}.</p>
          {advice.length ? (
            <AdviceList advice={advice} withComponents />
          ) : (
            <p class="note">{search ? 'No advice matches.' : 'No method has advice.'}</p>
          )}
        </Section>
      </ScrollRegion>
    </>
  );
}

function RuleRow({ rule }: { rule: Row<'rules'> }) {
  const { app } = useInspected();
  const { id, action, keep } = rule;
  const disabled = !app.canChangeRule(rule);
  return (
    <tr>
      <th scope="row">{getActionLabel(action)}</th>
      <td class="wrap sentence">
        <RuleText rule={rule} />
      </td>
      <td>
        {app.canPersistRules && (
          <Switch
            label="Keep after reload"
            showLabel
            checked={keep}
            disabled={disabled}
            onChange={(isOn) => app.send({ type: 'keepRule', id, keep: isOn })}
          />
        )}
      </td>
      <td>
        <button
          type="button"
          class="action"
          aria-label="Remove this advice"
          disabled={disabled}
          onClick={() => app.send({ type: 'removeRule', id })}
        >
          Remove
        </button>
      </td>
    </tr>
  );
}
