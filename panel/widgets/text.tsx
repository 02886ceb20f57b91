import type { ComponentChildren } from 'preact';

/** Formats a duration with no more precision than the clock's `resolution`. */
export function formatTime(milliseconds: number, resolution: number): string {
  const step = Math.min(1, Math.max(resolution, 0.001));
  const decimals = Math.ceil(-Math.log10(step) - 1e-9);
  if (milliseconds >= 600_000) return `${Math.round(milliseconds / 60_000)} min`;
  if (milliseconds >= 10_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  if (milliseconds < step / 2) return `<${step.toFixed(decimals)} ms`;
  return `${milliseconds.toFixed(milliseconds >= 100 ? 0 : Math.min(decimals, milliseconds >= 1 ? 1 : 3))} ms`;
}

/** Formats `total / count`. The precision of a mean increases with the square root of `count`. */
export function formatMean(total: number, count: number, resolution: number): string {
  if (!count) return '–';
  return formatTime(total / count, resolution / 10 ** Math.floor(Math.log10(Math.max(1, count)) / 2));
}

const COUNT_FORMAT = new Intl.NumberFormat('en-US');

export function formatCount(count: number): string {
  return COUNT_FORMAT.format(count);
}

export function pluralize(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Removes the directory or origin that `url` shares with `pageUrl`. */
export function shortenUrl(url: string, pageUrl: string): string {
  const sharedPrefix = [pageUrl.replace(/[^/]*$/, ''), /^\w+:\/\/[^/]*/.exec(pageUrl)?.[0]].find(
    (start) => start && url.startsWith(start),
  );
  return url.slice(sharedPrefix?.length);
}

/** Renders `text`, with spans between backticks as code. */
export function Prose({ text }: { text: string }) {
  return <>{text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</>;
}

/** Joins `items` with `separator`, or by default with commas and a final "and". */
export function joinItems<T>(items: T[], separator?: string): (T | string)[] {
  return items.flatMap((item, index) =>
    index ? [separator ?? (index === items.length - 1 ? ' and ' : ', '), item] : [item],
  );
}

/** Renders `owner.method`. On overflow, `owner` is truncated first. */
export function MethodName({ owner, children }: { owner: ComponentChildren; children: ComponentChildren }) {
  return (
    <span class="method-name">
      <span>{owner}</span>
      <span>.{children}</span>
    </span>
  );
}

/** Renders `text` as a `MethodName` if it has the form `owner.method`, and otherwise unchanged. */
export function MethodText({ text }: { text: string }) {
  const dot = text.lastIndexOf('.');
  if (dot < 1 || text.includes('/')) return <>{text}</>;
  return <MethodName owner={text.slice(0, dot)}>{text.slice(dot + 1)}</MethodName>;
}
