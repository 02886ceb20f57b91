import { createGlobMatcher } from '../protocol/rules.js';
import { listStalledComponents } from './findings/failures.js';
import { createRuleFinding, type Finding, type LinkedFinding } from './findings/finding.js';
import { type FindingIdentity, getIdentity, getIdentityKey, getModuleName } from './findings/identity.js';
import { listFindings, SEVERITY_RANK, toNamedFinding } from './findings/index.js';
import { getRule, type Severity } from './findings/rules.js';
import { getComponentName, getNamePath } from './names.js';
import { compareText, replaceGeneratedNames } from './text.js';
import type { ComponentRow, RowView } from './view.js';

/** `from` and `to` are patterns for a module, a component or `Module/Component`. `*` matches any text. */
export interface ForbiddenDependency {
  from: string;
  to: string;
  reason?: string | undefined;
}

function createSelector(view: RowView, pattern: string) {
  const module = createGlobMatcher(pattern);
  const matchesName = (row: ComponentRow) =>
    (!row.isModule && module(getNamePath(view, row))) ||
    (pattern.includes('/') && module(`${getModuleName(view, row)}/${getNamePath(view, row)}`));
  return {
    module,
    matchesName,
    component: (row: ComponentRow) => matchesName(row) || module(getModuleName(view, row)),
  };
}

/** Lists the patterns in `forbidden` that match no module or component, and so have no effect. */
export function listUnmatchedPatterns(view: RowView, forbidden: ForbiddenDependency[]): string[] {
  return [...new Set(forbidden.flatMap(({ from, to }) => [from, to]))].filter((pattern) => {
    const { module, component } = createSelector(view, pattern);
    return !view.all('contexts').some(({ name }) => module(name)) && !view.all('components').some(component);
  });
}

/** Finds the refs and module imports that violate a rule. Dependencies within one module are allowed. */
function findForbidden(view: RowView, { from, to, reason }: ForbiddenDependency): LinkedFinding[] {
  const [source, target] = [createSelector(view, from), createSelector(view, to)];
  const explanation = `, but "${from}" may not depend on "${to}".${reason ? ` ${reason}` : ''}`;
  const describeComponent = (row: ComponentRow) => `\`${getNamePath(view, row)}\` in ${getModuleName(view, row)}`;
  const findings: LinkedFinding[] = [];
  for (const consumer of view.all('components').filter(source.component)) {
    const isForbidden = (row: ComponentRow | undefined) =>
      row &&
      (target.matchesName(row) ||
        (target.component(row) && getModuleName(view, row) !== getModuleName(view, consumer)));
    for (const id of new Set(consumer.refs.map((ref) => ref.to))) {
      const dependency = view.get('components', id);
      const violation = [dependency, view.get('components', dependency?.aliasOf)].find(isForbidden);
      if (!violation) continue;
      const message = `${describeComponent(consumer)} depends on ${describeComponent(violation)}${explanation}`;
      findings.push(createRuleFinding('forbidden-dependency', [consumer.id, violation.id], message));
    }
  }
  for (const context of view.all('contexts').filter(({ name }) => source.module(name)))
    for (const id of context.imports ?? []) {
      const name = view.get('contexts', id)?.name;
      if (name === undefined || name === context.name || !target.module(name)) continue;
      const message = `\`${context.name}\` imports \`${name}\`${explanation}`;
      const forbiddenImport = { context: context.name, importedModule: name };
      findings.push({ ...createRuleFinding('forbidden-dependency', [], message), forbiddenImport });
    }
  return findings;
}

export interface CheckConfig {
  rules: Map<string, Severity | 'off'>;
  forbidden: ForbiddenDependency[];
}

export interface CheckedFinding {
  finding: Finding;
  identity: FindingIdentity;
  key: string;
  /** Whether this is an error of a failed start-up, which neither a baseline nor the configuration suppresses. */
  isStartFailure: boolean;
}

/** Creates a finding for a failed start-up whose cause was not recorded, so that the check still fails. */
function explainFailedStart(view: RowView): LinkedFinding {
  const stalled = listStalledComponents(view);
  const context = view.all('contexts').find(({ state }) => state === 'failed' || state === 'wiring');
  const subject = context ? `\`${context.name}\`` : 'The app';
  const names = stalled.map((id) => `\`${getComponentName(view, id)}\``).join(', ');
  const cause = names ? `It was still waiting for ${names}.` : 'The recording does not say why.';
  return createRuleFinding('failure', stalled, `${subject} failed to start. ${cause}`);
}

/** Applies the `configured` severity. A demoted finding, such as one within libraries, stays a note. */
function resolveSeverity({ rule, severity }: LinkedFinding, configured: Severity | 'off' = severity): Severity | 'off' {
  return configured !== 'off' && severity === 'note' && getRule(rule).severity !== 'note' ? 'note' : configured;
}

/** Returns the findings under a project's configuration, in a deterministic order with the most severe first. */
export function checkFindings(
  view: RowView,
  now: number,
  { rules, forbidden }: CheckConfig,
  hasFailedStart: boolean,
): CheckedFinding[] {
  const findings = listFindings(view, now);
  const hasFailed = hasFailedStart || view.all('contexts').some(({ state }) => state === 'failed');
  if (hasFailed && !findings.some(({ severity }) => severity === 'error')) findings.push(explainFailedStart(view));
  return [...findings, ...forbidden.flatMap((prohibition) => findForbidden(view, prohibition))]
    .flatMap((linked) => {
      const isStartFailure = hasFailedStart && linked.severity === 'error' && linked.rule !== 'forbidden-dependency';
      const severity = isStartFailure ? 'error' : resolveSeverity(linked, rules.get(linked.rule));
      if (severity === 'off') return [];
      const named = toNamedFinding(view, { ...linked, severity });
      const components = named.components.map(replaceGeneratedNames);
      const finding = { ...named, components, message: replaceGeneratedNames(named.message) };
      const identity = getIdentity(view, linked);
      return { finding, identity, key: getIdentityKey(identity), isStartFailure };
    })
    .sort(
      (a, b) =>
        SEVERITY_RANK[a.finding.severity] - SEVERITY_RANK[b.finding.severity] ||
        compareText(a.key, b.key) ||
        compareText(a.finding.message, b.finding.message),
    );
}
