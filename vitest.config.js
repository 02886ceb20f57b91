import { availableParallelism } from 'node:os';
import { listVersionedTestFiles } from './e2e/support/versions.ts';

const DEFAULT_TESTS = '{runtime,panel,extension,e2e/node}/**/*.test.ts';

export default {
  test: {
    // The matrix repeats each file that calls `listVersions`, with the older versions of its library.
    include: process.env.MATRIX
      ? ['e2e/compatibility/*.test.ts', ...listVersionedTestFiles(DEFAULT_TESTS)]
      : [DEFAULT_TESTS],
    // By default Vitest leaves one core free, so on two cores it would run one file at a time.
    maxWorkers: Math.max(2, availableParallelism()),
    testTimeout: 60_000,
    // One poll may run several full garbage collections, which can exceed the default of one second.
    expect: { poll: { timeout: 15_000 } },
    execArgv: ['--expose-gc'],
    restoreMocks: true,
    unstubGlobals: true,
  },
};
