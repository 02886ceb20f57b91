import { useRef } from 'preact/hooks';
import {
  computeDiff,
  type Diff,
  type DiffSide,
  formatChangeValues,
  formatOperationCells,
  listDiffSections,
  OPERATION_COLUMNS,
  OPERATIONS_TITLE,
  summarizeDiff,
} from '../../../runtime/analysis/diff/diff.js';
import { type App, openRecording } from '../../store/app.js';
import { Select } from '../../widgets/controls.js';
import { Empty, ScrollRegion, Section } from '../../widgets/layout.js';
import { PagedTable } from '../../widgets/lists.js';
import { useInspected } from '../../widgets/session-context.js';
import { Prose } from '../../widgets/text.js';

function DiffTables({ diff }: { diff: Diff }) {
  return (
    <ScrollRegion label="Differences" class="scroll diff">
      <header>
        <h2>{summarizeDiff(diff)}</h2>
        {diff.notes.map((note) => (
          <p class="muted" key={note}>
            {note}
          </p>
        ))}
      </header>
      {listDiffSections(diff).map(({ title, changes }) => (
        <Section title={title} key={title}>
          <PagedTable items={changes}>
            {(change, index) => (
              <tr key={index}>
                <td data-change={change.change}>{change.change}</td>
                <td class="subject">{change.name}</td>
                <td>
                  {formatChangeValues(change)}
                  {change.detail && (
                    <p class="muted">
                      <Prose text={change.detail} />
                    </p>
                  )}
                </td>
              </tr>
            )}
          </PagedTable>
        </Section>
      ))}
      {diff.operations.length > 0 && (
        <Section title={OPERATIONS_TITLE}>
          <PagedTable items={diff.operations} head={OPERATION_COLUMNS.map((column) => <th key={column}>{column}</th>)}>
            {(operation) => (
              <tr key={`${operation.kind} ${operation.name}`}>
                {formatOperationCells(operation).map((cell, index) => (
                  <td key={OPERATION_COLUMNS[index]}>{cell}</td>
                ))}
              </tr>
            )}
          </PagedTable>
        </Section>
      )}
    </ScrollRegion>
  );
}

const toDiffSide = (app: App): DiffSide => ({
  view: app.tables,
  now: app.now(),
  capabilities: app.agentInfo.capabilities,
  droppedRows: app.dropped.value.rows + app.tables.rejectedRowCount.value,
});

/** The Compare tab: the diff between a recording (before) and the selected app (after). */
export function CompareView() {
  const { app, session } = useInspected();
  const input = useRef<HTMLInputElement>(null);
  const candidates = [...new Set([session.baseline.value ?? app, ...session.apps.value])].filter(
    (other) => other !== app && !other.connection,
  );
  const [before] = candidates;
  async function importBaseline() {
    const fileInput = input.current as HTMLInputElement;
    const [file] = fileInput.files ?? [];
    try {
      if (file) session.baseline.value = await openRecording(file);
      session.dismissNotice();
    } catch (error) {
      session.notice.value = (error as Error).message;
    }
    fileInput.value = '';
  }
  const chooseButton = (
    <button type="button" class="button" onClick={() => input.current?.click()}>
      Choose a recording
    </button>
  );
  return (
    <>
      <input
        type="file"
        accept=".json,application/json"
        aria-label="Recording to compare"
        hidden
        ref={input}
        onChange={importBaseline}
      />
      {before ? (
        <>
          <div class="toolbar">
            <span class="muted">Changes since</span>
            <Select
              label="Before"
              value={before.key}
              options={candidates.map(({ key, agentInfo }): [string, string] => [key, agentInfo.name])}
              onChange={(key) => {
                session.baseline.value = candidates.find((other) => other.key === key);
              }}
            />
            {chooseButton}
          </div>
          {app.isLoaded.value && <DiffTables diff={computeDiff(toDiffSide(before), toDiffSide(app))} />}
        </>
      ) : (
        <Empty title="Compare with an earlier run">
          <p>
            Export a recording, change your app, and choose that recording here to see what was added, removed or
            changed.
          </p>
          {chooseButton}
        </Empty>
      )}
    </>
  );
}
