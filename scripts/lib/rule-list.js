// The list of rules in docs/findings.md. Descriptions are the rules' doc comments, so they add nothing to a bundle.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './project.js';

const RULES_FILE = join(root, 'runtime/analysis/findings/rules.ts');
export const FINDINGS_PAGE = join(root, 'docs/findings.md');

const HEADINGS = { error: '## Errors', warning: '## Warnings', note: '## Notes' };
const COMMENTED_RULE = /^ {2}\/\*\*\n((?: {3}\*.*\n)+?) {3}\*\/\n {2}'?([a-z-]+)'?:/gm;

/** The first paragraph of each rule's comment, by the rule's id. */
function readDescriptions() {
  const comments = [...readFileSync(RULES_FILE, 'utf8').matchAll(COMMENTED_RULE)];
  const getFirstParagraph = (comment) => comment.replace(/^ +\* ?/gm, '').split('\n\n')[0];
  return new Map(comments.map(([, comment, id]) => [id, getFirstParagraph(comment).trim().replaceAll('\n', ' ')]));
}

/** Returns `page` with everything from its first rule list onward regenerated from `rules`. */
export function replaceRuleList(page, rules) {
  const descriptions = readDescriptions();
  const formatRule = ([id, { fix }]) => {
    if (!descriptions.has(id)) throw new Error(`The rule ${id} has no description. Add a doc comment in rules.ts.`);
    return `- \`${id}\`: ${descriptions.get(id)}${fix ? ` ${fix}` : ''}\n`;
  };
  const sections = Object.entries(HEADINGS).map(([severity, heading]) => {
    const matchingRules = Object.entries(rules).filter(([, rule]) => rule.severity === severity);
    return `${heading}\n\n${matchingRules.map(formatRule).join('')}`;
  });
  return page.split(HEADINGS.error)[0] + sections.join('\n');
}
