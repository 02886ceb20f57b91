import type { TargetedKeyboardEvent } from 'preact';

interface InputProps<T> {
  label: string;
  value: T;
  onChange(value: NoInfer<T>): void;
}

interface SearchProps extends InputProps<string> {
  placeholder?: string;
  class?: string;
  /** Called with 1 for Enter and -1 for Shift+Enter. */
  onStep?(step: number): void;
}

export function Search({ label, value, onChange, placeholder = label, onStep, class: classes }: SearchProps) {
  return (
    <input
      type="search"
      class={classes}
      aria-label={label}
      placeholder={placeholder}
      title="Matches any of these words. Put - before a word to exclude it, as in -heartbeat"
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
      onKeyDown={({ key, shiftKey }) => key === 'Enter' && onStep?.(shiftKey ? -1 : 1)}
    />
  );
}

/** Returns the match `step` positions from the index `current`, wrapping around at both ends. */
export function getAdjacentMatch<T>(matches: T[], current: number, step: number): T | undefined {
  return matches.at(current < 0 ? Math.min(0, step) : (current + step) % matches.length);
}

export function Select<T extends string>({
  label,
  value,
  options,
  onChange,
}: InputProps<T> & { options: [value: T, text: string][] }) {
  return (
    <select
      aria-label={label}
      title={label}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value as T)}
    >
      {options.map(([option, text]) => (
        <option key={option} value={option}>
          {text}
        </option>
      ))}
    </select>
  );
}

interface SwitchProps {
  label: string;
  checked: boolean;
  onChange(checked: boolean): void;
  /** Whether `label` is displayed, in addition to being the accessible name. */
  showLabel?: boolean;
  disabled?: boolean;
  title?: string | undefined;
}

export function Switch({ label, checked, onChange, showLabel, disabled, title }: SwitchProps) {
  return (
    <button
      type="button"
      class="switch"
      role="switch"
      aria-checked={checked}
      aria-label={label}
      disabled={disabled}
      title={title}
      onClick={() => onChange(!checked)}
    >
      <span class="track" />
      {showLabel && label}
    </button>
  );
}

interface TabsProps<Name> {
  label: string;
  names: readonly Name[];
  selected: Name;
  onSelect(name: NoInfer<Name>): void;
  counts?: Record<string, number>;
  /** Selects the style for tabs inside a view. */
  quiet?: boolean;
}

const TAB_KEY_STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1 };

export function Tabs<Name extends string>({ label, names, selected, onSelect, counts, quiet }: TabsProps<Name>) {
  function onKeyDown({ key, currentTarget }: TargetedKeyboardEvent<HTMLElement>) {
    if (!Object.hasOwn(TAB_KEY_STEPS, key)) return;
    const index = (names.indexOf(selected) + (TAB_KEY_STEPS[key] as number) + names.length) % names.length;
    onSelect(names[index] as Name);
    (currentTarget.children[index] as HTMLElement).focus();
  }
  return (
    <div class={quiet ? 'tabs quiet' : 'tabs'} role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {names.map((name) => (
        <button
          type="button"
          role="tab"
          key={name}
          aria-selected={name === selected}
          tabIndex={name === (names.includes(selected) ? selected : names[0]) ? 0 : -1}
          onClick={() => onSelect(name)}
        >
          {name}
          {!!counts?.[name] && (
            <span class="tag" data-state="failed">
              {counts[name]}
            </span>
          )}
        </button>
      ))}
    </div>
  );
}
