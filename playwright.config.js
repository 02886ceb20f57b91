import { listVersionedTestFiles, MATRIX_TAG, NEWEST_TAG } from './e2e/support/versions.ts';

/** The panel's core tests, which `npm test` runs in both browsers. Firefox repeats the rest in `npm run test:matrix`. */
const CORE = ['devtools.spec.ts'];

/** These repeat one check in many settings, opening DevTools for each, so `npm run test:matrix` runs them. */
const VARIANTS = ['frames.spec.ts'];

const screenshots = process.env.npm_lifecycle_event === 'screenshots';

function projects() {
  if (process.env.MATRIX)
    return [
      { name: 'chromium', testDir: 'e2e/compatibility' },
      { name: 'chromium', testMatch: VARIANTS },
      // In the files that call `listVersions`, Chromium runs the older versions and Firefox the newest.
      {
        name: 'chromium',
        testMatch: listVersionedTestFiles('e2e/browser/**/*.spec.ts'),
        grepInvert: new RegExp(NEWEST_TAG),
      },
      { name: 'firefox', testIgnore: CORE, grepInvert: new RegExp(MATRIX_TAG) },
      { name: 'firefox', testDir: 'e2e/compatibility', testMatch: ['leaks.spec.ts', 'angular-cli.spec.ts'] },
    ];
  if (process.env.SKIP_REPEATS)
    return [
      { name: 'firefox', testMatch: CORE },
      { name: 'chromium', testIgnore: VARIANTS },
    ];
  return [{ name: 'chromium' }, { name: 'firefox' }];
}

export default {
  testDir: 'e2e/browser',
  testMatch: screenshots ? '*.shots.ts' : '*.spec.ts',
  timeout: 90_000,
  expect: { timeout: 15_000 },
  forbidOnly: true,
  workers: 2,
  reporter: 'list',
  projects: projects(),
};
