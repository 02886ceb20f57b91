import { useState } from 'preact/hooks';
import { useInspected } from './session-context.js';
import { shortenUrl } from './text.js';

/** A link that selects the component `id` in every view. `path` is displayed if it has been destroyed. */
export function ComponentLink({
  id,
  path,
  tabIndex,
}: {
  id: number | null;
  tabIndex?: number;
  path?: string | undefined;
}) {
  const { app, session } = useInspected();
  const component = app.tables.get('components', id);
  if (!component)
    return (
      <span class="code" title="It has been destroyed">
        {path ?? '(destroyed)'}
      </span>
    );
  const handleClick = (event: Event) => {
    event.preventDefault();
    session.showComponent(component);
  };
  return (
    <a
      class="link"
      href={`#${component.id}`}
      aria-current={session.selected.value?.id === id || undefined}
      tabIndex={tabIndex}
      onClick={handleClick}
    >
      {app.getPath(component)}
    </a>
  );
}

/** A link to the details of a context or a context group. */
export function ContextLink({
  context,
  group,
}: {
  context?: number | null | undefined;
  group?: number | null | undefined;
}) {
  const { app, session } = useInspected();
  const row = app.tables.get('contexts', context);
  const target = row ?? app.tables.get('groups', group);
  if (!target) return <span class="muted">(destroyed)</span>;
  const handleClick = (event: Event) => {
    event.preventDefault();
    session.showContext({ context: row?.id, group: row ? row.group : target.id });
  };
  return (
    <a class="link" href={`#${target.id}`} onClick={handleClick}>
      {target.label ?? target.name}
    </a>
  );
}

interface SourceLinkProps {
  id: number | undefined;
  name: string;
  title?: string;
  tabIndex?: number;
}

/** A link to the source of a method or class. Without DevTools, a click displays the file and line. */
export function SourceLink({ id, name, title = 'Jump to source', tabIndex }: SourceLinkProps) {
  const { app } = useInspected();
  const [location, setLocation] = useState<string>();
  const reveal = app.connection?.reveal;
  if (id === undefined || !(reveal || app.can('sources'))) return <span>{name}</span>;
  const showSource = () => (reveal ? reveal(id) : app.values.findSource(id, setLocation));
  return (
    <>
      <button
        type="button"
        class="plain source"
        title={reveal ? title : 'Show its file and line'}
        tabIndex={tabIndex}
        onClick={showSource}
      >
        {name}
      </button>
      {location && <span class="place code muted" title={location}>{` ${location}`}</span>}
    </>
  );
}

const LOCATION_PATTERN = /((?:https?|file):\/\/[^\s()]+):(\d+):(\d+)/;

/** A stack trace with links to its source locations. */
export function Stack({ text }: { text: string }) {
  return (
    <pre class="stack">
      {text.split('\n').map((line, index) => (
        <div key={index}>
          <StackFrame line={line} />
        </div>
      ))}
    </pre>
  );
}

function StackFrame({ line: text }: { line: string }) {
  const { app, session } = useInspected();
  const match = LOCATION_PATTERN.exec(text);
  if (!match) return <>{text.replaceAll('`', '')}</>;
  const [matchedText, url = '', line, column] = match;
  const label = `${shortenUrl(url, app.agentInfo.url)}:${line}:${column}`;
  const openSource = app.connection && session.transport.openSource;
  // Without `openSource`, a same-origin script opens in a new tab. Other URLs are not linked.
  const isSameOrigin =
    /^https?:/.test(url) && URL.canParse(url) && app.agentInfo.url.startsWith(`${new URL(url).origin}/`);
  return (
    <>
      {text.slice(0, match.index)}
      {openSource ? (
        <button
          type="button"
          class="plain link"
          title="Jump to source"
          onClick={() => openSource(url, Number(line), Number(column))}
        >
          {label}
        </button>
      ) : isSameOrigin ? (
        <a class="link" href={url} target="_blank" rel="noreferrer">
          {label}
        </a>
      ) : (
        label
      )}
      {text.slice(match.index + matchedText.length)}
    </>
  );
}
