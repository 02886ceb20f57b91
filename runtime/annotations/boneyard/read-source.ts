// The grammar of Boneyard's annotations, and their extraction from the comments of a source file.

import { type ParserPlugin, parse } from '@babel/parser';
import type { Comment } from '@babel/types';
import { describeValue } from '../../utils/describe-value.js';
import { blankCommentMarkers, readArguments } from '../syntax.js';
import { collectSubjects, type Subject } from './tree.js';

export type Scope = 'class' | 'constructor' | 'method' | 'field';

const isName = (value: unknown) => typeof value === 'string' && value !== '';
const TYPES = {
  string: isName,
  'list of strings': (value: unknown) => Array.isArray(value) && value.every(isName),
  list: Array.isArray,
  boolean: (value: unknown) => typeof value === 'boolean',
  value: () => true,
};

type Types = Record<string, keyof typeof TYPES>;
const BONE: Types = { id: 'string', specs: 'list of strings' };
const INSTANCE_PARAMETERS: Types = { singleton: 'boolean', params: 'list' };

const GRAMMAR = {
  spec: { scopes: ['class'], required: { id: 'string', path: 'string' }, optional: { include: 'list of strings' } },
  bone: { scopes: ['class'], required: BONE, optional: { ...INSTANCE_PARAMETERS, path: 'string' } },
  component: { scopes: ['class'], required: { ...BONE, path: 'string' }, optional: INSTANCE_PARAMETERS },
  json: { scopes: ['class'], required: BONE, optional: {} },
  wire: { scopes: ['constructor', 'field'], required: { id: 'string' }, optional: { on: 'string' } },
  action: {
    scopes: ['class', 'method'],
    required: { bone: 'string', spec: 'string' },
    optional: { method: 'string', params: 'list' },
  },
  listenTo: { scopes: ['method'], required: { spec: 'string', events: 'string', from: 'string' }, optional: {} },
  plugin: { scopes: ['class'], required: { name: 'string', specs: 'list of strings' }, optional: { config: 'value' } },
  ignore: { scopes: ['class'], required: {}, optional: {} },
} satisfies Record<string, { scopes: Scope[]; required: Types; optional: Types }>;

type AnnotationName = keyof typeof GRAMMAR;

/** The union of all annotation parameters. `validateAnnotation` checks those that each annotation requires. */
interface Fields {
  id: string;
  path: string;
  specs: string[];
  spec: string;
  bone: string;
  name: string;
  events: string;
  from: string;
  include?: string[];
  singleton?: boolean;
  params?: unknown[];
  on?: string;
  method?: string;
  config?: unknown;
}

function validateAnnotation(name: AnnotationName, parameters: unknown[], scope: Scope | undefined): string[] {
  const { scopes, required, optional } = GRAMMAR[name] as { scopes: Scope[]; required: Types; optional: Types };
  if (!scope || !scopes.includes(scope))
    return [`@${name} belongs on a ${scopes.join(' or ')}, and is ${scope ? `on a ${scope}` : 'on none'}. Move it.`];
  const [fields = {}, ...others] = parameters as Record<string, unknown>[];
  if (others.length || typeof fields !== 'object' || !fields || Array.isArray(fields))
    return [`@${name} takes one object. Write @${name}({ … }).`];
  const types = { ...required, ...optional };
  const requiredKeys = [
    ...Object.keys(required),
    ...(name === 'wire' && scope === 'constructor' ? ['on'] : []),
    ...(name === 'action' && scope === 'class' ? ['method'] : []),
  ];
  return [
    ...requiredKeys
      .filter((key) => fields[key] === undefined)
      .map((key) => `@${name} is missing the parameter "${key}". Add it.`),
    ...Object.entries(fields).flatMap(([key, value]) => {
      const type = Object.hasOwn(types, key) ? types[key] : undefined;
      if (!type) return `@${name} has no parameter "${key}". It has: ${Object.keys(types).join(', ') || 'none'}.`;
      if (key === 'specs' && Array.isArray(value) && !value.length)
        return `@${name} is in no spec. Name one in "specs".`;
      return TYPES[type](value)
        ? []
        : `@${name} has an invalid "${key}": expected a ${type}; received ${describeValue(value)}.`;
    }),
  ];
}

export interface SourceLocation {
  file: string;
  line: number;
  column: number;
}

export interface Problem extends SourceLocation {
  message: string;
}

export interface SourceAnnotation {
  name: AnnotationName;
  fields: Fields;
  location: SourceLocation;
  subject: Subject;
  /** False if an error was reported for it. Its id still counts as declared, which prevents follow-on errors. */
  isValid: boolean;
}

const RESERVED = /^(proxify|factory|decorate|persist|cease)$/;
/** Annotation names that are also JSDoc tags when they have no parentheses. */
const ALSO_JSDOC = /^(ignore|component|spec|action|plugin|json)$/;

const MAY_BE_ANNOTATED =
  /@(\w+\s*\(\s*\{|(spec|bone|component|json|wire|action|listenTo|plugin|proxify|factory|decorate|persist|cease)\b)/;

/** Extracts the annotations from `text` without executing it, and appends errors to `problems`. */
export function readSource(file: string, text: string, problems: Problem[]): SourceAnnotation[] {
  if (!MAY_BE_ANNOTATED.test(text)) return [];
  const typeScript = /\.[cm]?tsx?$/i.test(file);
  const plugins: ParserPlugin[] = [
    'decorators',
    'decoratorAutoAccessors',
    ...(typeScript ? ['typescript' as const] : []),
    ...(/\.[cm]?ts$/i.test(file) ? [] : ['jsx' as const]),
  ];
  let tree: ReturnType<typeof parse>;
  try {
    tree = parse(text, { sourceType: 'unambiguous', errorRecovery: true, plugins });
  } catch (error) {
    const { loc, message } = error as { loc?: { line: number; column: number }; message: string };
    const reason = loc ? message.replace(/\.? \(\d+:\d+\)$/, '') : 'it is nested too deeply';
    if (!/@ignore\(\s*\)/.test(text))
      problems.push({
        file,
        line: loc?.line ?? 1,
        column: (loc?.column ?? 0) + 1,
        message: `This cannot be parsed: ${reason}. Fix it, or add /** @ignore() */.`,
      });
    return [];
  }

  const subjects = new Map<number | undefined, Subject>();
  for (const [node, subject] of collectSubjects(tree.program)) {
    const decorators = 'decorators' in node ? (node.decorators ?? []) : [];
    for (const comment of [node, ...decorators].flatMap((item) => item.leadingComments ?? []))
      subjects.set(comment.start, subject);
  }
  const end = tree.program.body.at(-1)?.end ?? 0;
  const fileProblems: Problem[] = [];
  const annotations = (tree.comments ?? [])
    .filter(({ type }) => type === 'CommentBlock')
    .flatMap((comment) =>
      readComment(
        file,
        text,
        comment,
        subjects.get(comment.start) ?? ((comment.start ?? 0) >= end ? { scope: 'class' } : undefined),
        fileProblems,
      ),
    );
  if (annotations.some(({ name, isValid }) => name === 'ignore' && isValid)) return [];
  problems.push(...fileProblems);
  return annotations;
}

function readComment(
  file: string,
  source: string,
  comment: Comment,
  subject: Subject | undefined,
  problems: Problem[],
): SourceAnnotation[] {
  const text = blankCommentMarkers(source.slice(comment.start, comment.end));
  const annotations: SourceAnnotation[] = [];
  let readUpTo = 0;
  let inExample = false;
  for (const { 1: name = '', 2: gap = '', index } of text.matchAll(/(?<![\w`])@(\w+)([ \t]*)/g)) {
    const before = text.slice(Math.max(readUpTo, text.lastIndexOf('\n', index) + 1), index);
    const rest = text.slice(index + 1 + name.length + gap.length);
    // In the middle of a line only `@name({` counts, because prose may mention an annotation.
    if (index < readUpTo || !(/^[\s;,]*$/.test(before) || /^\(\s*\{/.test(rest))) continue;
    const isBoneyard = Object.hasOwn(GRAMMAR, name);
    if (!rest.startsWith('(')) inExample = name === 'example';
    const lines = text.slice(0, index).split('\n');
    const { line, column } = comment.loc?.start ?? { line: 1, column: 0 };
    const location = {
      file,
      line: line + lines.length - 1,
      column: (lines.at(-1) as string).length + 1 + (lines.length > 1 ? 0 : column),
    };
    const report = (message: string) => problems.push({ ...location, message });

    if (inExample && !isBoneyard) continue;
    if (!isBoneyard) {
      const resemblesBoneyard = RESERVED.test(name) || (!gap && /^\(\s*\{/.test(rest) && isUnknown(name));
      if (resemblesBoneyard)
        report(`@${name} is an unknown annotation. The annotations are @${Object.keys(GRAMMAR).join(', @')}.`);
    } else if (!rest.startsWith('(')) {
      if (!ALSO_JSDOC.test(name) || /^\{\s*\w+\s*:/.test(rest))
        report(`@${name} is missing its parameters. Write @${name}({ … }).`);
    } else {
      try {
        const { parameters, length } = readArguments(rest);
        readUpTo = text.length - rest.length + length;
        // A constructor function is both the class and its constructor.
        const scope =
          name === 'wire' && subject?.scope === 'class' && subject.parameters ? 'constructor' : subject?.scope;
        const errors = validateAnnotation(name as AnnotationName, parameters, scope);
        errors.forEach(report);
        annotations.push({
          name: name as AnnotationName,
          fields: Object(parameters[0]),
          location,
          subject: { ...subject, scope: scope ?? 'class' },
          isValid: !errors.length,
        });
      } catch (error) {
        report(`@${name} cannot be read: ${(error as Error).message}.`);
        const fields = { id: /\bid\s*:\s*['"]([^'"]*)/.exec(rest)?.[1] } as Fields;
        annotations.push({
          name: name as AnnotationName,
          fields,
          location,
          subject: subject ?? { scope: 'class' },
          isValid: false,
        });
      }
    }
  }
  return annotations;
}

/** True for a Boneyard name in the wrong case, or a name that is neither a JSDoc tag nor capitalized like Yaap's. */
function isUnknown(name: string): boolean {
  const miscased = Object.keys(GRAMMAR).some((candidate) => candidate.toLowerCase() === name.toLowerCase());
  return miscased || !/^([A-Z]|(param|returns?|type|see|default|throws)$)/.test(name);
}
