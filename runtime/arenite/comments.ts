import jsTokens from 'js-tokens';
import JSON5 from 'json5';
import type { Argument, Execution, Instance } from './config.js';

export interface Declarations {
  instances: [name: string, Instance][];
  start: Execution[];
}

type ErrorFactory = (problem: string) => Error;

/** Parses the `@arenite-…` comments in `source`, without evaluating them. */
export function readComments(source: string, createError: (problem: string, line: number) => Error): Declarations {
  const declarations: Declarations = { instances: [], start: [] };
  let offset = 0;
  for (const { type, value } of jsTokens(source)) {
    const start = offset;
    offset += value.length;
    if (type !== 'MultiLineComment' || !/@arenite-\w+\s+["']/.test(value)) continue;
    const namespace =
      /^(?:\s|\/\/.*\n|\/\*[^*]*\*\/)*(?:(?:var|let|const|function|class)\s+)?([\p{ID_Continue}$.]+)/u.exec(
        source.slice(offset, offset + 1000),
      )?.[1];
    readComment(value, namespace, declarations, (problem) =>
      createError(problem, source.slice(0, start).split('\n').length),
    );
  }
  return declarations;
}

function readComment(
  comment: string,
  namespace: string | undefined,
  declarations: Declarations,
  createError: ErrorFactory,
): void {
  if (!namespace) throw createError('is not followed by the name of a function');
  const body = comment
    .slice(comment.indexOf('@arenite-'), -2)
    .replace(/^\s*\*/gm, '')
    .replace(/^\s*@(?!arenite-).*/gm, '');
  let declared: { name: string; instance: Instance } | undefined;
  for (const statement of splitAt(';', body).filter((text) => text.includes('@arenite-'))) {
    const [, kind, , name = '', rest = ''] =
      /^@arenite-(instance|init|start)\s+(["'])(.+?)\2(.*)$/s.exec(statement) ?? [];
    if (!kind) throw createError(`has "${statement.slice(0, 60)}" in place of @arenite-instance, -init or -start`);
    const args = splitAt(',', rest).map((text) => readArgument(text, createError));
    if (kind === 'instance') {
      declared = { name, instance: { namespace, args } };
      declarations.instances.push([name, declared.instance]);
    } else if (!declared) throw createError(`has @arenite-${kind} with no @arenite-instance before it`);
    else if (kind === 'init') declared.instance.init = { func: name, args };
    else declarations.start.push({ instance: declared.name, func: name, args });
  }
}

function readArgument(text: string, createError: ErrorFactory): Argument {
  const [, kind, value = ''] = /^(\w+)\s*:\s*(.+)$/s.exec(text) ?? [];
  if (kind === 'ref' && /^\S+$/.test(value)) return { ref: value.replace(/^(["'])(.*)\1$/, '$2') };
  try {
    if (kind && kind !== 'ref') return { [kind]: JSON5.parse(value) } as Argument;
  } catch {
    throw createError(`has the value ${value.slice(0, 60)}, which is not a literal`);
  }
  throw createError(`has the argument "${text.slice(0, 60)}"`);
}

/** Splits `text` at each `separator` outside strings and brackets. */
function splitAt(separator: string, text: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const { value } of jsTokens(text)) {
    if (value === '[' || value === '{') depth++;
    if (value === ']' || value === '}') depth--;
    if (value === separator && !depth) parts.push('');
    else parts[parts.length - 1] += value;
  }
  return parts.map((part) => part.trim()).filter(Boolean);
}
