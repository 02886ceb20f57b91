import type { Row } from '../../protocol/rows.js';
import type { Statement } from '../calls/statements.js';
import { getComponentName } from '../names.js';
import type { RowView } from '../view.js';
import { getRule, RULES, type RuleId, type Severity } from './rules.js';

/** An error, warning or note about an app. */
export interface Finding {
  /** A stable kebab-case id, such as `captive-dependency`. */
  rule: string;
  severity: Severity;
  /** The subject, followed by the components that lead to the cause. */
  components: string[];
  message: string;
  /** `null` if no fix is known, as for an error in the app's own code. */
  fix: string | null;
}

/** A finding with its source rows, for views that link to them. */
export interface LinkedFinding extends Omit<Finding, 'components'> {
  components: number[];
  /** The importing and the imported module, if the configuration forbids that import. */
  forbiddenImport?: { context: string; importedModule: string };
  /** The libraries that contain all its components, if it was demoted to a note for that reason. */
  packages?: string[];
  /** The context that hangs. */
  context?: Row<'contexts'>;
  /** The `problems` row that it represents. */
  problem?: Row<'problems'>;
  /** The parts of `message`, for a view that shows them separately. */
  details?: FindingDetails;
  /** The statement that was repeated, and the run that repeated it most. */
  repeat?: { operation: Row<'operations'>; statement: Statement };
}

export function createRuleFinding(rule: RuleId, components: number[], message: string): LinkedFinding {
  const { severity, fix } = RULES[rule];
  return { rule, severity, components, message, fix };
}

/** A finding whose message is a subject, a title and a reason. */
export interface FindingDetails {
  rule: string;
  /** The words that follow the subject's name. */
  title: string;
  reason: string;
  /** The first is the subject, unless `group` is set. */
  components: number[];
  /** The group of contexts that is the subject. */
  group?: number | null;
  /** The stack trace at which those contexts were created. */
  stack?: string | null | undefined;
  /** Overrides the rule's severity. */
  severity?: Severity | undefined;
}

export interface WiringFinding extends FindingDetails {
  rule: RuleId;
}

export function createFinding(view: RowView, details: FindingDetails): LinkedFinding {
  const { rule, title, reason, components, group } = details;
  const { severity, fix } = getRule(rule);
  const subject = view.get('groups', group)?.name ?? getComponentName(view, components[0] ?? -1);
  const message = `\`${subject}\` ${title}. ${reason}`;
  return { rule, severity: details.severity ?? severity, components, message, fix, details };
}
