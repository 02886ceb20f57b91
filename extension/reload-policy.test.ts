import { expect, test } from 'vitest';
import { ReloadPolicy } from './reload-policy.js';

const createPageState = (load, overrides = {}) => ({
  load,
  origin: 'http://localhost:4200',
  isReload: true,
  isInjected: false,
  build: 'development',
  hasAgent: false,
  ...overrides,
});
const INSPECTED = { isInjected: true, hasAgent: true };

function createRequestedPolicy() {
  const policy = new ReloadPolicy();
  policy.recordRequest(createPageState(1), 0);
  policy.decide(createPageState(2, INSPECTED), 0);
  return policy;
}

test('no reload happens until the user requests one', () => {
  expect(new ReloadPolicy().decide(createPageState(1), 0)).toBe('development');
});

test('a later reload triggers one injection, even if the page cancels the navigation', () => {
  const policy = createRequestedPolicy();
  expect(policy.decide(createPageState(3), 0)).toBe('reload');
  expect(policy.decide(createPageState(3), 0)).toBe('development');
});

test.each([
  ['another origin', { origin: 'http://localhost:4300' }, 'development'],
  ['a navigation that is no reload', { isReload: false }, 'development'],
  ['a page without Angular', { build: 'none' }, undefined],
  ['a production build', { build: 'production' }, 'production'],
  ['an app with its own agent', { hasAgent: true }, undefined],
  ['a page where the script started no agent', { isInjected: true }, 'missed'],
])('%s is not reloaded', (_, overrides, offer) => {
  expect(createRequestedPolicy().decide(createPageState(3, overrides), 0)).toBe(offer);
});

test('reloading stops after a reload without injection', () => {
  const policy = new ReloadPolicy();
  policy.recordRequest(createPageState(1), 0);
  expect(policy.decide(createPageState(2), 0)).toBe('development');
  expect(policy.decide(createPageState(3), 60_000)).toBe('development');
});

test.each([
  [1000, 3],
  [30_000, 20],
])('of 20 reloads %i ms apart, %i trigger an injection', (intervalMs, expectedCount) => {
  const policy = createRequestedPolicy();
  const answers = Array.from({ length: 20 }, (_, round) => {
    const now = (round + 1) * intervalMs;
    const answer = policy.decide(createPageState(10 + 2 * round), now);
    if (answer === 'reload') policy.decide(createPageState(11 + 2 * round, INSPECTED), now);
    return answer;
  });
  expect(answers.filter((answer) => answer === 'reload')).toHaveLength(expectedCount);
});
