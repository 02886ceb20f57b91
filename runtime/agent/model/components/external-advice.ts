import type { ExternalAdvice } from '../adapter-api.js';
import { type Entity, truncate } from '../entity-store.js';

/** An `advice` row that can be enabled and disabled. */
export interface AdviceEntity extends Entity<'advice'> {
  setEnabled(enabled: boolean): void;
}

/** Creates the entity for `advice`, which the container applies itself. */
export function createExternalAdviceEntity(id: number, component: number, advice: ExternalAdvice): AdviceEntity {
  const texts = { method: truncate(advice.method), kind: truncate(advice.kind), label: truncate(advice.label) };
  return {
    id,
    table: 'advice',
    version: () => (advice.hits + (advice.time ?? 0)) * 2 + Number(advice.enabled),
    row: () => ({
      id,
      component,
      ...texts,
      origin: 'code',
      order: advice.order,
      enabled: advice.enabled,
      hits: advice.hits,
      ...(advice.time !== undefined && { time: advice.time }),
    }),
    setEnabled(enabled) {
      advice.enabled = enabled;
    },
  };
}
