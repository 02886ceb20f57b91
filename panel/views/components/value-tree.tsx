import type { TargetedMouseEvent } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type MemberLocation, PAGE_SIZE, type Preview, type ValueEntry } from '../../../runtime/protocol/messages.js';
import { MAX_TEXT_LENGTH } from '../../../runtime/protocol/schema.js';
import type { ValueResponse } from '../../store/value-reader.js';
import { useValueTreeNavigation } from '../../widgets/keyboard.js';
import { ComponentLink, SourceLink } from '../../widgets/links.js';
import { useInspected } from '../../widgets/session-context.js';
import { formatCount } from '../../widgets/text.js';

/** Returns the edit state of one member: its `json` if the agent allows editing, or else the `rejectionReason`. */
function useEditing(location: MemberLocation, label: { component: number; path: string } | undefined) {
  const { app } = useInspected();
  const [json, setJson] = useState<string>();
  const [rejectionReason, setRejectionReason] = useState<string>();
  const stop = () => {
    setJson(undefined);
    setRejectionReason(undefined);
  };
  const start = () =>
    app.values.readJson(location, ({ value, refused }) => {
      setRejectionReason(refused);
      setJson(refused ? undefined : value.text);
    });
  const save = (text: string) => {
    if (text === json || !label) stop();
    else if (text.length > MAX_TEXT_LENGTH)
      setRejectionReason(`The JSON must have at most ${MAX_TEXT_LENGTH} characters; received ${text.length}.`);
    else
      app.values.edit(
        { ...location, ...label, path: label.path.slice(0, MAX_TEXT_LENGTH), json: text },
        ({ refused }) => (refused ? setRejectionReason(refused) : stop()),
      );
  };
  return { json, refusal: rejectionReason, start, save, stop };
}

interface ValueEditorProps {
  name: string;
  json: string;
  onSave(json: string): void;
  onCancel(): void;
}

function ValueEditor({ name, json, onSave, onCancel }: ValueEditorProps) {
  const input = useRef<HTMLInputElement>(null);
  const [text, setText] = useState(json);
  useLayoutEffect(() => {
    const field = input.current;
    const row = field?.closest<HTMLElement>('[role=treeitem]');
    const quoteLength = Number(json.startsWith('"'));
    field?.focus();
    field?.setSelectionRange(quoteLength, json.length - quoteLength);
    return () => {
      const root = row?.getRootNode() as Document | ShadowRoot | undefined;
      if (root && row?.contains(root.activeElement)) row.focus();
    };
  }, []);
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.isComposing || (event.key !== 'Enter' && event.key !== 'Escape')) return;
    // DevTools would otherwise open its drawer on Escape.
    event.stopPropagation();
    event.preventDefault();
    if (event.key === 'Enter') onSave(text);
    else onCancel();
  };
  return (
    <span class="editor">
      <span class="key">{name}</span>:
      <input
        ref={input}
        value={text}
        aria-label={`JSON for ${name}`}
        spellcheck={false}
        autocomplete="off"
        onInput={({ currentTarget }) => setText(currentTarget.value)}
        onKeyDown={onKeyDown}
      />
      <button type="button" class="action" tabIndex={-1} title="Enter" onClick={() => onSave(text)}>
        save
      </button>
      <button type="button" class="action" tabIndex={-1} title="Escape" onClick={onCancel}>
        cancel
      </button>
    </span>
  );
}

const INITIAL_MEMBER_COUNT = 8;

function useValue(id: number, offset: number): ValueResponse | undefined {
  const { values } = useInspected().app;
  const [response, setResponse] = useState<ValueResponse>();
  useEffect(() => values.watch(id, offset, setResponse), [values, id, offset]);
  return response;
}

/** The component that contains a value, and the value's path from it. `undefined` if the value is not editable. */
type EditTarget = { component: number; path: string } | undefined;

interface ValueTreeProps {
  id: number;
  /** The prefix of its members' keys in `session.openMembers`. */
  name: string;
  nested?: boolean;
  level?: number;
  label?: EditTarget;
  onResponse?(response: ValueResponse | undefined): void;
}

function appendPathKey(path: string, key: string): string {
  return /^[\p{L}_$][\p{L}\d_$]*$/u.test(key) ? `${path}.${key}` : `${path}[${key}]`;
}

/** A live value with paginated members. The root also displays a preview of the value itself. */
export function ValueTree({ id, name, nested, level = 1, label: inheritedLabel, onResponse }: ValueTreeProps) {
  const { app, session } = useInspected();
  const [offset, setOffset] = useState(0);
  const response = useValue(id, offset);
  const navigationProps = useValueTreeNavigation();
  useEffect(() => onResponse?.(response), [response?.maker]);
  if (!response) return null;
  const { value, entries, total } = response;
  const component = app.allowsChanges ? app.tables.get('components', id) : undefined;
  const label = component ? { component: id, path: app.getPath(component) } : inheritedLabel;
  // The root is truncated initially, so that the sections below it stay visible.
  const showsAllEntries = nested || entries.length <= INITIAL_MEMBER_COUNT + 1 || session.openMembers.value.has(name);
  const visible = showsAllEntries ? entries : entries.slice(0, INITIAL_MEMBER_COUNT);
  const hasPages = showsAllEntries && (total > PAGE_SIZE || offset > 0);
  const treeProps = level === 1 &&
    (entries.length > 0 || hasPages) && { role: 'tree' as const, 'aria-label': 'Members', ...navigationProps };
  // The button is removed or disabled after a click and would lose the focus, so the focus moves first.
  const showAll = ({ currentTarget }: TargetedMouseEvent<HTMLElement>) => {
    currentTarget
      .closest<HTMLElement>('[role=tree]')
      ?.querySelector<HTMLElement>(':scope > :nth-last-child(2) > .member')
      ?.focus();
    session.setMemberOpen(name, true);
  };
  const renderPageButton = (text: string, to: number) => (
    <button
      type="button"
      class="button"
      tabIndex={-1}
      disabled={to < 0 || to >= total || to === offset}
      onClick={({ currentTarget }) => {
        currentTarget.parentElement?.focus();
        setOffset(to);
      }}
    >
      {text}
    </button>
  );
  return (
    <div class={nested ? undefined : 'value'}>
      {(!nested || value.handle === null) && <PreviewText value={value} />}
      {component && (value.kind === 'string' || value.kind === 'number' || /^(true|false)$/.test(value.text)) && (
        <p class="refusal">Whatever uses this value has its own copy, so edit it there.</p>
      )}
      <div class="members" {...treeProps}>
        {visible.map((entry, index) => (
          <Member
            key={`${id} ${offset + index} ${entry.key}`}
            entry={entry}
            name={`${name}\n${entry.key}`}
            ownerId={id}
            index={offset + index}
            level={level}
            label={label && { ...label, path: appendPathKey(label.path, entry.key) }}
          />
        ))}
        {!showsAllEntries && (
          <div class="pager" role="treeitem" aria-level={level} tabIndex={-1}>
            <button type="button" class="action" tabIndex={-1} onClick={showAll}>
              Show all {formatCount(total)} members
            </button>
          </div>
        )}
        {hasPages && (
          <div key="pages" class="pager" role="treeitem" aria-level={level} tabIndex={-1}>
            {renderPageButton('Previous', offset - PAGE_SIZE)}
            {formatCount(offset)}–{formatCount(Math.min(total, offset + PAGE_SIZE) - 1)} of {formatCount(total)}
            {renderPageButton('Next', offset + PAGE_SIZE)}
            {renderPageButton('Last', Math.floor((total - 1) / PAGE_SIZE) * PAGE_SIZE)}
          </div>
        )}
      </div>
    </div>
  );
}

interface MemberProps {
  entry: ValueEntry;
  name: string;
  ownerId: number;
  index: number;
  level: number;
  label: EditTarget;
}

function Member({ entry, name, ownerId, index, level, label }: MemberProps) {
  const { app, session } = useInspected();
  const expanded = session.openMembers.value.has(name);
  const [getterResult, setGetterResult] = useState<Preview>();
  const editing = useEditing({ id: ownerId, index, key: entry.key }, label);
  const isGetter = entry.value.kind === 'getter';
  const value = (isGetter && getterResult) || entry.value;
  const { handle } = value;
  const { edit } = entry;
  const isExpandable = handle !== null && value.kind !== 'function';
  const isEditable = !!label && entry.value.kind !== 'function';
  const text = (
    <>
      <span class="key">{entry.key}</span>: <PreviewText value={value} />
    </>
  );
  const renderAction = (word: string, title: string, run: () => void) => (
    <button
      type="button"
      class="action"
      tabIndex={-1}
      title={title}
      aria-label={`${title}: ${entry.key}`}
      onClick={run}
    >
      {word}
    </button>
  );
  const content = (
    <>
      {isExpandable ? (
        <button
          type="button"
          class="plain"
          tabIndex={-1}
          aria-expanded={expanded}
          onClick={() => session.setMemberOpen(name, !expanded)}
        >
          <span class="twisty" data-expanded={String(expanded)} />
          {text}
        </button>
      ) : (
        // biome-ignore lint/a11y/noStaticElementInteractions: a shortcut for the row's edit button
        <span class="leaf" onDblClick={isEditable ? editing.start : undefined}>
          {text}
        </span>
      )}
      {value.component !== undefined && app.tables.get('components', value.component) && (
        <span class="held">
          → <ComponentLink id={value.component} tabIndex={-1} />
        </span>
      )}
      {isGetter &&
        renderAction(
          getterResult ? 'run getter again' : 'run getter',
          getterResult ? 'Run getter again' : 'Run getter',
          () => app.values.runGetter(ownerId, index, (response) => setGetterResult(response.value)),
        )}
      {edit !== undefined && <span class="edited">edited</span>}
      <span class="actions">
        {isEditable && renderAction('edit', 'Edit', editing.start)}
        {edit !== undefined && renderAction('undo', 'Undo edit', () => app.values.undoEdit(edit))}
        {handle !== null &&
          renderAction('console', 'Send to console', () => app.send({ type: 'logValue', id: handle }))}
        {handle !== null && (app.connection?.reveal || app.can('sources')) && value.kind === 'function' && (
          <SourceLink id={handle} name="source" title={`Jump to source: ${entry.key}`} tabIndex={-1} />
        )}
        {handle !== null &&
          app.connection?.reveal &&
          value.kind === 'element' &&
          renderAction('reveal', 'Reveal element', () => app.connection?.reveal?.(handle))}
      </span>
    </>
  );
  return (
    <div>
      <div
        class="member"
        role="treeitem"
        aria-level={level}
        aria-expanded={isExpandable ? expanded : undefined}
        tabIndex={-1}
      >
        {editing.json === undefined ? (
          content
        ) : (
          <ValueEditor name={entry.key} json={editing.json} onSave={editing.save} onCancel={editing.stop} />
        )}
      </div>
      {editing.refusal && (
        <div role="treeitem" aria-level={level + 1} tabIndex={-1} class="refusal">
          <span role="alert">
            {editing.json === undefined && 'This cannot be edited. '}
            {editing.refusal}
          </span>
        </div>
      )}
      {expanded && handle !== null && <ValueTree id={handle} name={name} level={level + 1} label={label} nested />}
    </div>
  );
}

function PreviewText({ value }: { value: Preview }) {
  return (
    <span
      class="preview"
      data-kind={value.kind}
      title={value.kind === 'masked' ? 'Masked; see the mask option of inspect()' : undefined}
    >
      {value.text}
    </span>
  );
}
