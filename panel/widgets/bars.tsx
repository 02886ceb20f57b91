import { useDurationFormatter } from './session-context.js';

interface BarProps {
  kind: string;
  title: string;
  from: number;
  to: number;
  total: number;
}

/** One span of a waterfall. It remains visible even if it is very short or at the right edge. */
export function Bar({ kind, title, from, to, total }: BarProps) {
  const toPercent = (milliseconds: number) => `${(100 * milliseconds) / total}%`;
  const style = { left: `min(${toPercent(from)}, 100% - 3px)`, width: toPercent(to - from) };
  return <span class="bar" data-kind={kind} title={title} style={style} />;
}

export function Scale({ total }: { total: number }) {
  const formatDuration = useDurationFormatter();
  return (
    <span class="scale">
      <span>0</span>
      <span>{formatDuration(total / 2)}</span>
      <span>{formatDuration(total)}</span>
    </span>
  );
}

export function Legend({ kinds }: { kinds: string[] }) {
  return (
    <>
      {kinds.map((kind) => (
        <span class="legend" key={kind}>
          <span class="swatch" data-kind={kind} />
          {kind}
        </span>
      ))}
    </>
  );
}
