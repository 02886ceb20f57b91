import { expect, test } from 'vitest';
import { openPage } from '../../fixtures/page.js';

test('under load a panel is sent a sample of the runs, exact figures, and the kept runs soon after', async () => {
  const page = await openPage();
  const { operationReporter } = (await import('../../start.js')).startAgent();
  const service = { step: async () => {} };
  const switches = page.instrument(service, 'service');
  const panel = page.attach();
  panel.addRule({});
  async function runJob() {
    await operationReporter.run({ kind: 'job', name: 'import' }, () =>
      Promise.all(Array.from({ length: 400 }, () => service.step())),
    );
    page.sync();
  }
  const sentRuns = () =>
    new Set(page.sent.flatMap(({ report }) => report?.rows?.operations ?? []).map(({ id }) => id)).size;

  for (let run = 0; run < 20; run++) await runJob();
  expect(sentRuns()).toBe(20);
  for (let run = 0; run < 40; run++) await runJob();
  const before = sentRuns();
  for (let run = 0; run < 40; run++) await runJob();
  expect(sentRuns() - before).toBeGreaterThanOrEqual(15);
  expect(sentRuns() - before).toBeLessThan(35);
  expect(panel.method('step').calls).toBe(40_000);

  for (let flush = 0; flush < 12; flush++) page.sync();
  const idsOf = (rows) => rows.map(({ id }) => id).sort();
  expect(idsOf(panel.rows('operations'))).toEqual(idsOf(switches.recording().rows.operations));
}, 60_000);
