import { createHash } from 'node:crypto';
import { getRule } from '../../analysis/findings/rules.js';
import { formatJson } from '../output.js';
import type { CheckReport } from './report.js';

/** A recording names no source files, and code scanning rejects a result without one. */
const PHYSICAL_LOCATION = { artifactLocation: { uri: 'package.json' }, region: { startLine: 1 } };

/** SARIF reads `[text](target)` in a message as a link. */
const escapeLinks = (text: string) => text.replaceAll('](', '] (');

export function formatSarif({ findings }: CheckReport): string {
  const ids = [...new Set(findings.map(({ finding }) => finding.rule))].sort();
  const rules = ids.map((id) => {
    const { severity, fix } = getRule(id);
    return { id, defaultConfiguration: { level: severity }, ...(fix && { help: { text: fix } }) };
  });
  const results = findings.map(({ finding: { rule, severity, message, fix }, identity, key }) => ({
    ruleId: rule,
    ruleIndex: ids.indexOf(rule),
    level: severity,
    message: { text: escapeLinks(fix ? `${message}\nFix: ${fix}` : message) },
    locations: [
      {
        physicalLocation: PHYSICAL_LOCATION,
        logicalLocations: identity.components.map((fullyQualifiedName) => ({ fullyQualifiedName })),
      },
    ],
    partialFingerprints: { 'wirescope/v2': createHash('sha256').update(key).digest('hex') },
  }));
  return formatJson({
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [{ tool: { driver: { name: 'Wirescope', rules } }, results }],
  });
}
