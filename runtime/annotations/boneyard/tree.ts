import type { Node, Program, Statement } from '@babel/types';
import type { Scope } from './read-source.js';

/** A top-level class, constructor function or object. */
interface Declaration {
  name: string | undefined;
  /** The export name, if exported. For CommonJS it is `default.name`, which every loader can resolve. */
  exported: string | undefined;
  value: Node;
}

/** The syntax node that a comment annotates. */
export interface Subject {
  scope: Scope;
  declaration?: Declaration | undefined;
  member?: string | undefined;
  /** For a constructor, each parameter's name, or the keys that it destructures. */
  parameters?: (string | string[])[];
}

export function* listDescendants(root: Node): Iterable<Node> {
  const nodes = [root];
  for (let node = nodes.pop(); node; node = nodes.pop()) {
    yield node;
    for (const [key, value] of Object.entries(node)) {
      if (!key.endsWith('Comments'))
        for (const child of [value].flat()) if (typeof child?.type === 'string') nodes.push(child);
    }
  }
}

function unwrapTypeAssertions(node: Node): Node {
  return node.type === 'TSAsExpression' || node.type === 'TSSatisfiesExpression'
    ? unwrapTypeAssertions(node.expression)
    : node;
}

function getKeyName(key: Node): string | undefined {
  return key.type === 'Identifier' ? key.name : key.type === 'StringLiteral' ? key.value : undefined;
}

/** Formats a member expression as `a.b.c`. */
function getMemberPath(node: Node): string | undefined {
  return node.type === 'MemberExpression' && !node.computed
    ? `${getMemberPath(node.object)}.${getKeyName(node.property)}`
    : getKeyName(node);
}

function getAssignment(statement: Statement): { path: string; value: Node } | undefined {
  const expression = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
  return expression?.type === 'AssignmentExpression'
    ? { path: getMemberPath(expression.left) ?? '', value: unwrapTypeAssertions(expression.right) }
    : undefined;
}

const getCommonJsExport = (path: string) =>
  path === 'module.exports'
    ? 'default'
    : /^(module\.)?exports\.\w+$/.test(path)
      ? path.replace(/.*\./, 'default.')
      : undefined;

/** Maps each local name to its export name. */
function collectExports({ body }: Program): Map<string | undefined, string | undefined> {
  const names = new Map<string | undefined, string | undefined>();
  for (const statement of body) {
    const assigned = getAssignment(statement);
    if (statement.type === 'ExportDefaultDeclaration')
      names.set(getKeyName(unwrapTypeAssertions(statement.declaration)), 'default');
    if (statement.type === 'ExportNamedDeclaration' && !statement.source) {
      for (const specifier of statement.specifiers)
        if ('local' in specifier) names.set(getKeyName(specifier.local), getKeyName(specifier.exported));
    }
    if (assigned?.path === 'module.exports' && assigned.value.type === 'ObjectExpression') {
      for (const property of assigned.value.properties)
        if (property.type === 'ObjectProperty' && property.key.type === 'Identifier')
          names.set(getKeyName(property.value), `default.${property.key.name}`);
    } else if (assigned && getCommonJsExport(assigned.path))
      names.set(getKeyName(assigned.value), getCommonJsExport(assigned.path));
  }
  names.delete(undefined);
  return names;
}

function getDeclaration(statement: Statement, exports: ReturnType<typeof collectExports>): Declaration | undefined {
  const isExport = statement.type === 'ExportNamedDeclaration' || statement.type === 'ExportDefaultDeclaration';
  const inner = isExport ? statement.declaration : statement;
  const assigned = getAssignment(statement);
  if (assigned && getCommonJsExport(assigned.path))
    return { name: undefined, exported: getCommonJsExport(assigned.path), value: assigned.value };
  if (!inner) return;
  const [variable] = inner.type === 'VariableDeclaration' ? inner.declarations : [];
  const isDefault = statement.type === 'ExportDefaultDeclaration';
  if (!variable?.init && !isDefault && inner.type !== 'ClassDeclaration' && inner.type !== 'FunctionDeclaration')
    return;
  const id = variable ? variable.id : 'id' in inner ? inner.id : undefined;
  const name = id ? getKeyName(id) : undefined;
  return {
    name,
    exported: isDefault ? 'default' : isExport ? name : exports.get(name),
    value: unwrapTypeAssertions(variable?.init ?? inner),
  };
}

function listParameters(fn: Node): Subject['parameters'] {
  const getParameterName = (node: Node): string | string[] => {
    if (node.type === 'TSParameterProperty') return getParameterName(node.parameter);
    if (node.type === 'AssignmentPattern') return getParameterName(node.left);
    if (node.type === 'RestElement') return getParameterName(node.argument);
    return node.type === 'ObjectPattern'
      ? node.properties.flatMap((property) => ('key' in property ? (getKeyName(property.key) ?? []) : []))
      : (getKeyName(node) ?? '');
  };
  return 'params' in fn ? (fn.params as Node[]).map(getParameterName) : undefined;
}

function createSubject(member: string | undefined, value: Node, declaration: Declaration): Subject {
  const parameters =
    'kind' in value && (value.kind === 'set' || value.kind === 'get') ? undefined : listParameters(value);
  return {
    scope: !parameters ? 'field' : member === 'constructor' ? 'constructor' : 'method',
    declaration,
    member,
    parameters,
  };
}

/** Maps each node that can have leading annotation comments to its `Subject`. */
export function collectSubjects(program: Program): Map<Node, Subject> {
  const subjects = new Map<Node, Subject>();
  const exports = collectExports(program);
  const addMembers = (value: Node, declaration: Declaration) => {
    // As in Backbone's Model.extend({ … }).
    const body =
      value.type === 'CallExpression'
        ? value.arguments.find((argument) => argument.type === 'ObjectExpression')
        : value;
    const members =
      body?.type === 'ObjectExpression'
        ? body.properties
        : body?.type === 'ClassDeclaration' || body?.type === 'ClassExpression'
          ? body.body.body
          : [];
    for (const member of members) {
      if (!('key' in member)) continue;
      const reachable = !('static' in member && member.static) && !('computed' in member && member.computed);
      subjects.set(
        member,
        createSubject(
          reachable ? getKeyName(member.key) : undefined,
          ('value' in member && member.value) || member,
          declaration,
        ),
      );
    }
  };
  const declared = new Map<string | undefined, Declaration>();
  for (const statement of program.body) {
    const declaration = getDeclaration(statement, exports);
    subjects.set(statement, {
      scope: 'class',
      declaration,
      parameters: declaration && listParameters(declaration.value),
    });
    if ('declaration' in statement && statement.declaration)
      subjects.set(statement.declaration, subjects.get(statement) as Subject);
    if (declaration) addMembers(declaration.value, declaration);
    if (declaration?.name) declared.set(declaration.name, declaration);
  }
  for (const statement of program.body) {
    const assigned = getAssignment(statement);
    const [, owner, member] = /^(.+)\.prototype(?:\.([^.]+))?$/.exec(assigned?.path ?? '') ?? [];
    const declaration = declared.get(owner);
    if (!assigned || !declaration) continue;
    if (member) subjects.set(statement, createSubject(member, assigned.value, declaration));
    else addMembers(assigned.value, declaration);
  }
  return subjects;
}
