import { expect, SWITCH, TAB, test } from '../support/test.js';

function startChartApp({ instrument }) {
  const scale = { toPixels: (value) => value * 2 };
  window.plot = {
    draw() {
      for (let point = 0; point < 500_000; point++) scale.toPixels(point);
    },
  };
  const switches = instrument(scale, 'scale');
  window.countCalls = () => switches.stats({ method: 'toPixels' })[0].calls;
  instrument(plot, 'plot');
}

test('the panel reports high timing overhead, and can exclude the most expensive method', async ({ tab, site }) => {
  await tab.goto(site.app('chart', startChartApp));
  const panel = await tab.openDevTools();
  await panel.click(TAB, 'Calls');
  await panel.click(SWITCH, 'Time everything');
  await expect.poll(() => panel.attributes(SWITCH, 'aria-checked')).toEqual(['true']);
  const draw = () => tab.page.run(() => plot.draw());
  const getOverheadNotice = async () => (await panel.texts('[aria-label="Cost of timing"]')).join();
  await expect
    .poll(() => draw().then(getOverheadNotice))
    .toMatch(/^Timing is taking at least \d+% .* is for scale\.toPixels\./);

  await panel.click('button', 'Leave out 1 method');
  await expect.poll(() => panel.texts('[aria-label="Left out of timing"] code')).toEqual(['scale.toPixels']);
  const calls = await tab.page.run(() => countCalls());
  await draw();
  expect(await tab.page.run(() => countCalls())).toBe(calls);
  expect(await getOverheadNotice()).toBe('');

  await panel.click('button', 'Time again');
  await expect.poll(() => panel.texts('[aria-label="Left out of timing"]')).toEqual([]);
  await draw();
  expect(await tab.page.run(() => countCalls())).toBe(calls + 500_000);
});
