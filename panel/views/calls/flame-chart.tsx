import { useState } from 'preact/hooks';
import type { Row } from '../../../runtime/protocol/rows.js';
import { ROW_HEIGHT } from '../../widgets/lists.js';
import { useDurationFormatter, useInspected } from '../../widgets/session-context.js';
import { MethodText, pluralize } from '../../widgets/text.js';

const MAX_DEPTH = 50;
/** Narrower frames are rendered only after zooming in. */
const MIN_WIDTH_PERCENT = 0.3;

interface FrameBox {
  frame: Row<'frames'>;
  depth: number;
  left: number;
  width: number;
}

const getElapsed = ({ total, elapsed }: Row<'frames'>) => Math.max(total, elapsed);

/** Renders callers above their callees, with widths proportional to elapsed time. */
export function FlameChart({ matches }: { matches(label: string): boolean }) {
  const { app, session } = useInspected();
  const formatDuration = useDurationFormatter();
  const [zoomedId, setZoomed] = useState<number>();
  const zoomed = app.tables.get('frames', zoomedId);
  const callees = Map.groupBy(app.tables.all('frames'), (frame) => frame.parent);
  // Calls shorter than the clock resolution still need a non-zero width.
  const getWeight = (frame: Row<'frames'>) => getElapsed(frame) + frame.calls * 1e-4;
  const sumWeights = (frames: Row<'frames'>[]) => frames.reduce((total, frame) => total + getWeight(frame), 0);

  const boxes: FrameBox[] = [];
  function layOutFrames(
    frames: Row<'frames'>[],
    depth: number,
    start: number,
    availableWidth: number,
    parentWeight: number,
  ) {
    const scale = availableWidth / Math.max(parentWeight, sumWeights(frames), Number.MIN_VALUE);
    let left = start;
    for (const frame of frames.toSorted((a, b) => getWeight(b) - getWeight(a))) {
      const width = getWeight(frame) * scale;
      if (!(width >= MIN_WIDTH_PERCENT) || depth > MAX_DEPTH) return;
      boxes.push({ frame, depth, left, width });
      layOutFrames(callees.get(frame.id) ?? [], depth + 1, left, width, getWeight(frame));
      left += width;
    }
  }
  layOutFrames(zoomed ? [zoomed] : (callees.get(null) ?? []), 0, 0, 100, 0);

  const { frames: droppedCount } = app.dropped.value;
  const height = boxes.reduce((maxDepth, { depth }) => Math.max(maxDepth, depth + 1), 0) * (ROW_HEIGHT + 5);
  return (
    <>
      <p class="summary">
        {boxes.length
          ? 'Each method is above the methods that it calls, and its width includes waiting. Calls that overlap are narrowed to fit. Click one to zoom in.'
          : 'No timed method has been called.'}
        {droppedCount > 0 && ` ${pluralize(droppedCount, 'call')} did not fit.`}{' '}
        {zoomed && (
          <button type="button" class="button" onClick={() => setZoomed(undefined)}>
            Show all
          </button>
        )}
      </p>
      <div class="flames" style={{ height: `${height}px` }}>
        {boxes.map(({ frame, depth, left, width }) => {
          const { component = 0, name = '', path } = app.tables.get('methods', frame.method) ?? {};
          const label = app.getMethodLabel({ component, path }, name);
          const inferredText = frame.guessed ? `, ${frame.guessed} with an inferred caller` : '';
          const statistics = ` ${formatDuration(getElapsed(frame))}, ${pluralize(frame.calls, 'call')}${inferredText}`;
          const zoomIn = () => {
            setZoomed(frame.id);
            session.selectComponent(app.tables.get('components', component));
          };
          const style = {
            left: `${left}%`,
            width: `${width}%`,
            top: `${depth * (ROW_HEIGHT + 5)}px`,
            '--hue': (component * 47) % 360,
          };
          return (
            <button
              type="button"
              class="flame"
              key={frame.id}
              title={label + statistics}
              style={style}
              data-dim={!matches(label) || undefined}
              data-guessed={frame.guessed ? true : undefined}
              aria-current={session.selected.value?.id === component || undefined}
              onClick={zoomIn}
            >
              <MethodText text={label} />
              {statistics}
            </button>
          );
        })}
      </div>
    </>
  );
}
