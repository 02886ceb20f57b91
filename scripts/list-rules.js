// Writes the list of rules in docs/findings.md. Run it after changing runtime/analysis/findings/rules.ts.
import { readFileSync, writeFileSync } from 'node:fs';
import { RULES } from '../runtime/analysis/findings/rules.ts';
import { FINDINGS_PAGE, replaceRuleList } from './lib/rule-list.js';

writeFileSync(FINDINGS_PAGE, replaceRuleList(readFileSync(FINDINGS_PAGE, 'utf8'), RULES));
