// The benchmark's sections. Each runs its measurements and prints one Markdown table row per target.
import { execFileSync } from 'node:child_process';

/** Calls the export `name` of `module` in a new process, so that one measurement's heap and JIT state cannot affect the next. */
function runIsolated(module, name, ...args) {
  const url = new URL(`${module}.js`, import.meta.url);
  const program = `
    const [url, name, args] = JSON.parse(process.argv[1]);
    const result = await (await import(url))[name](...args);
    process.stdout.write(JSON.stringify(result), () => process.exit());`;
  const options = ['--expose-gc', '--input-type=module', '--eval', program, JSON.stringify([url, name, args])];
  return JSON.parse(execFileSync(process.execPath, options, { stdio: ['ignore', 'pipe', 'inherit'] }));
}

const formatNumber = (value) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });
const formatTimes = (times, unit) =>
  Object.entries(times)
    .map(([name, time]) => `${name} ${formatNumber(time)} ${unit}`)
    .join(', ');
const printRow = (measure, result, isMet) =>
  console.log(`| ${measure} | ${result} | ${isMet ? 'met' : '**missed**'} |`);

/** Prints a row whose target is met if `ratio` is at most `limit`. */
const printRatioRow = (measure, ratio, limit, detail) =>
  printRow(`${measure}: at most ${limit}×`, `**${ratio.toFixed(2)}×**: ${detail}`, ratio <= limit);

function printWiringRow(count, times) {
  const { Wirescope, 'by hand': _, ...peers } = times;
  const fastest = Math.min(...Object.values(peers));
  printRatioRow(
    `wiring ${count} components, against the fastest peer`,
    Wirescope / fastest,
    0.7,
    formatTimes(times, 'ms'),
  );
}

function printScalingRow(label, unit, limit, [module, name, ...args], small, large) {
  const [smallResult, largeResult] = [
    runIsolated(module, name, small, ...args),
    runIsolated(module, name, large, ...args),
  ];
  const measure = `${label} among ${formatNumber(large)}, against ${formatNumber(small)}`;
  printRatioRow(
    measure,
    largeResult / smallResult,
    limit,
    `${formatNumber(largeResult)} against ${formatNumber(smallResult)} ${unit}`,
  );
}

function runContainer() {
  printWiringRow('1,000', runIsolated('speed', 'measureWiring', 1000));
  printWiringRow('10,000', runIsolated('speed', 'measureWiring', 10_000));
  printScalingRow('time per component', 'µs', 3, ['node-speed', 'measureTimePerComponent'], 10_000, 100_000);
  printScalingRow('heap per component', 'bytes', 3, ['scaling', 'measureHeapPerComponent'], 10_000, 100_000);
  printScalingRow('a connection to one method', 'µs', 2, ['scaling', 'measureConnections'], 1000, 4000);

  const children = runIsolated('node-speed', 'measureChildContexts');
  const awilix = Math.min(
    ...Object.entries(children).flatMap(([name, time]) => (name.startsWith('awilix') ? time : [])),
  );
  for (const [label, name] of [
    ['a child context of 10', 'Wirescope'],
    ['a scope that makes 10 scoped components', 'Wirescope, scoped'],
  ])
    printRatioRow(`${label}, against awilix's scope`, children[name] / awilix, 1, formatTimes(children, 'µs'));
  const leakedBytes = runIsolated('scaling', 'measureHeapPerChild', 100_000);
  printRow(
    'heap flat over 100,000 child contexts',
    `${Math.max(0, leakedBytes).toFixed(1)} bytes left by each`,
    leakedBytes < 10,
  );

  const rich = runIsolated('node-speed', 'measureRichWiring');
  const speedup = rich['wire.js'] / rich.Wirescope;
  const label = '1,000 with properties, init, advice and a tenth asynchronous';
  printRow(
    `${label}: 20× faster than wire.js`,
    `**${speedup.toFixed(0)}×**: ${formatTimes(rich, 'ms')}`,
    speedup >= 20,
  );
  printRow(
    'the same: at most 10 ms',
    `each part alone: ${formatTimes(runIsolated('node-speed', 'measureRichFeatures'), 'ms')}`,
    rich.Wirescope <= 10,
  );
}

function runSize() {
  for (const [label, entry, splitting, limit] of [
    ["`wirescope`'s first download", 'wirescope', true, 18.5],
    ['`wirescope/core` as one file', 'wirescope/core', false, 15],
  ]) {
    const { bytes, hasInspector } = runIsolated('distribution', 'measureBundleSize', entry, splitting);
    printRow(
      `${label}, minified and gzipped: at most ${limit} KB with no inspector`,
      `**${(bytes / 1024).toFixed(2)} KB**, ${hasInspector ? 'with' : 'no'} inspector`,
      bytes <= limit * 1024 && !hasInspector,
    );
  }
}

function printCallRows({ times, withRows, isRestored }) {
  for (const [label, callTimes] of [
    ['a timed call in a hot loop', times],
    ['a timed call that gets a row', withRows],
  ])
    console.log(`| ${label} | ${formatTimes(callTimes, 'ns')} | no target |`);
  printRow('a method after timing is the original function', isRestored ? 'it is' : 'it is not', isRestored);
}

function printOverheadRow(measure, limit, ...target) {
  const { on, off } = runIsolated(...target);
  printRatioRow(measure, on / off, limit, formatTimes({ on, off }, 'ms'));
}

function runCalls() {
  printOverheadRow('wiring with `inspect()` on, against without', 2.5, 'node-speed', 'measureInspectedWiring');
  printScalingRow('timing one method of an object', 'µs', 2, ['scaling', 'measureTimedMethods'], 500, 2000);
  printCallRows(runIsolated('speed', 'measureCalls'));
  const modes = ['plain', 'Wirescope', 'OpenTelemetry'];
  const times = Object.fromEntries(modes.map((mode) => [mode, runIsolated('node-speed', 'measureAsyncCall', mode)]));
  const ratio = times.Wirescope / times.OpenTelemetry;
  printRatioRow('a timed `async` call with its parent, against a span', ratio, 0.5, formatTimes(times, 'ns'));
}

function runServer() {
  const { unwatched, agent, timed } = runIsolated('servers', 'measureThroughput');
  for (const [label, ratio, minRatio] of [
    ['the agent on', agent, 0.95],
    ['a panel attached and everything timed', timed, 0.75],
  ])
    printRow(
      `a server's throughput with ${label}: at least ${minRatio}×`,
      `**${ratio.toFixed(2)}×** of ${formatNumber(unwatched)} requests a second`,
      ratio >= minRatio,
    );
  const growth = runIsolated('servers', 'measureScopeServerHeap');
  printRow('its heap over 200,000 timed requests: under 10 bytes each', formatKilobytes(growth), growth < 2_000_000);
}

function runNest() {
  const times = runIsolated('servers', 'measureNestCpu');
  const { unwatched, agent, timed, OpenTelemetry } = times;
  printRatioRow('CPU for a Nest request with the agent on', agent / unwatched, 1.05, formatTimes(times, 'µs'));
  printRatioRow(
    "what timing everything adds to it, against what OpenTelemetry's instrumentations add",
    (timed - unwatched) / (OpenTelemetry - unwatched),
    0.5,
    `${formatNumber(timed / unwatched)}× unwatched, against ${formatNumber(OpenTelemetry / unwatched)}×`,
  );
  const growth = runIsolated('servers', 'measureNestHeap', 200_000);
  printRow("Nest's heap over 200,000 timed requests: under 10 bytes each", formatKilobytes(growth), growth < 2_000_000);
}

function runVendure() {
  const { wall, cpu } = runIsolated('servers', 'measureVendureQuery');
  for (const [label, times] of [
    ["Vendure's slow query", wall],
    ["CPU for Vendure's slow query", cpu],
  ]) {
    printRatioRow(`${label} with the agent on`, times.agent / times.unwatched, 1.03, formatTimes(times, 'ms'));
    printRatioRow('the same with everything timed', times.timed / times.unwatched, 1.15, formatTimes(times, 'ms'));
  }
}

function runAdapters() {
  for (const [label, name] of [
    ['NestJS', 'measureNest'],
    ['InversifyJS', 'measureInversify'],
    ['tsyringe, as classes', 'measureTsyringeClasses'],
    ['tsyringe, as caching factories', 'measureTsyringeFactories'],
    ['awilix', 'measureAwilix'],
  ])
    printOverheadRow(`1,000 components in ${label}, with the adapter against without`, 2, 'adapters', name);
  const printAdapterScalingRow = (label, ...target) =>
    printScalingRow(label, 'µs', 3, ['adapter-scaling', ...target], 1000, 10_000);
  for (const major of [6, 7, 8]) {
    printAdapterScalingRow(`a \`rebind\` in InversifyJS ${major}`, 'measureInversifyRebind', major);
    printAdapterScalingRow(`a module in InversifyJS ${major}`, 'measureInversifyModules', major);
  }
  printAdapterScalingRow('replacing a registration in awilix', 'measureAwilixReplace');
  printAdapterScalingRow("one of a token's registrations in tsyringe", 'measureTsyringeList');
  printScalingRow('a module in NestJS', 'µs', 2, ['adapter-scaling', 'measureNestModules'], 500, 2000);
}

function runCli() {
  const times = runIsolated('distribution', 'measureCommands', 10_000);
  const isMet = Math.max(...Object.values(times)) < 2000;
  printRow('each command on a recording of 10,000 components: under 2 s', formatTimes(times, 'ms'), isMet);
}

const formatKilobytes = (growth) => `${growth < 0 ? '−' : '+'}${formatNumber(Math.abs(growth) / 1024)} KB`;

function printPanelRows({ treeDelayMs, rowCount, messagesPerSecond, growth }) {
  printRow('the tree of 10,000 components, within 1 s of attaching', `**${treeDelayMs} ms**`, treeDelayMs <= 1000);
  printRow('its rows in the DOM, under 200', rowCount, rowCount < 200);
  printRow('messages a second during a million timed calls, at most 10', messagesPerSecond, messagesPerSecond <= 10);
  printRow("the page's heap over those calls, flat", formatKilobytes(growth), growth < 1_000_000);
}

function printAngularRenderRows({ page, render }) {
  const printAgentRow = (label, times) =>
    printRatioRow(label, times['agent on'] / times['DevTools alone'], 1.1, formatTimes(times, 'ms'));
  printAgentRow("an Angular render with DevTools open and the panel attached, in CPU time of the page's process", page);
  printAgentRow('the same, from the click to the end of change detection', render);
}

function printDragRows({ wall, page, render, browser }) {
  const printTimedRow = (label, times) =>
    printRatioRow(label, times['all timed'] / times.unwatched, 1.2, formatTimes(times, 'ms'));
  printTimedRow('a drag in Sprotty, all timed with the panel open, from press to release', wall);
  printTimedRow("the same, in CPU time of the page's process", page);
  printTimedRow('the same, in CPU time of the whole browser', browser);
  printTimedRow('one render in that drag', render);
}

export const NODE_SECTIONS = {
  container: runContainer,
  size: runSize,
  calls: runCalls,
  server: runServer,
  nest: runNest,
  vendure: runVendure,
  adapters: runAdapters,
  cli: runCli,
};

/** Imports dynamically, because these modules need packages that run.js may have to install first. */
async function measureInChromium(module, name) {
  const { runInChromium } = await import('./test-support.js');
  return runInChromium((await import(`./${module}.js`))[name]);
}

export const CHROMIUM_SECTIONS = {
  async 'browser-speed'() {
    const { small, large, calls } = await measureInChromium('browser', 'measureBrowserSpeed');
    printWiringRow('1,000', small);
    printWiringRow('10,000', large);
    printCallRows(calls);
  },
  async 'angular-startup'() {
    const times = await measureInChromium('angular', 'measureAngularStartup');
    printRatioRow(
      "an Angular app's start-up with the agent",
      times.watched / times.plain,
      1.15,
      formatTimes(times, 'ms'),
    );
  },
  panel: async () => printPanelRows(await measureInChromium('browser', 'measurePanel')),
  'angular-render': async () => printAngularRenderRows(await measureInChromium('angular', 'measureAngularRender')),
  sprotty: async () => printDragRows(await measureInChromium('sprotty', 'measureDiagramDrag')),
};
