// Builds and validates the specs and bones that a set of annotations declares.

import { BONE_PREFIX } from './plugin.js';
import type { Problem, SourceAnnotation } from './read-source.js';
import { listDescendants } from './tree.js';

/** The injection point of one or more `@wire` annotations. */
export class WireTarget {
  readonly ids: string[] = [];
}

interface Injections {
  args: unknown[];
  properties: Record<string, unknown>;
}

/** Builds a bone's constructor arguments and properties from `params`, with a `WireTarget` at each `@wire` path. */
function collectInjections(
  params: unknown[] = [],
  wires: SourceAnnotation[],
  report: (annotation: SourceAnnotation, message: string) => void,
): Injections {
  const injections: Injections = { args: structuredClone(params), properties: {} };
  for (const wire of wires) {
    const { fields, subject } = wire;
    const on = fields.on ?? subject.member ?? '';
    let path: (string | number)[] = ['properties', on];
    if (subject.scope === 'constructor') {
      const [first = '', ...rest] = on.split('.');
      const parameters = subject.parameters ?? [];
      const index = parameters.findIndex((names) => [names].flat().includes(first));
      if (index < 0) {
        report(
          wire,
          `@wire is on "${first}", which is not a parameter of the constructor. It has: ${parameters.flat().join(', ') || 'none'}.`,
        );
        continue;
      }
      path = ['args', index, ...(Array.isArray(parameters[index]) ? [first] : []), ...rest];
    } else if (on.includes('.')) {
      report(wire, `@wire on a field sets the whole of it, not "${on}". Name a field.`);
      continue;
    }
    const target = path.some((key) => key === '__proto__' || key === '')
      ? undefined
      : getOrCreateWireTarget(injections, path);
    if (target) target.ids.push(fields.id);
    else
      report(
        wire,
        `@wire cannot set "${on}": it is not a path, or something else is set there or within it. Choose another.`,
      );
  }
  return injections;
}

function getOrCreateWireTarget(root: object, path: (string | number)[]): WireTarget | undefined {
  let current: unknown = root;
  for (const [index, key] of path.entries()) {
    if (typeof current !== 'object' || !current || current instanceof WireTarget) return;
    const fields = current as Record<string, unknown>;
    if (!Object.hasOwn(fields, key)) fields[key] = index === path.length - 1 ? new WireTarget() : {};
    current = fields[key];
  }
  return current instanceof WireTarget ? current : undefined;
}

interface Bone extends Injections {
  declared: SourceAnnotation;
  /** For `@json`, whether the data contains `$bone!` refs. */
  hasRefs: boolean;
}

/** A bone with the actions and listeners that one spec adds to it. */
export interface Member {
  bone: Bone;
  actions: SourceAnnotation[];
  listeners: SourceAnnotation[];
}

export interface Spec {
  declared: SourceAnnotation;
  includes: Spec[];
  members: Map<string, Member>;
  plugins: SourceAnnotation[];
}

const RESERVED_IDS = /^(then|__proto__|\$plugins|\$imports|\$exports)$|!/;

export function collectStrings(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value ? Object.values(value).flatMap(collectStrings) : [];
}

/** Groups `annotations` into specs, and appends inconsistencies to `problems`. */
export function buildModel(
  annotations: SourceAnnotation[],
  problems: Problem[],
  describe: (annotation: SourceAnnotation) => string,
): Spec[] {
  const report = ({ location }: SourceAnnotation, message: string) => void problems.push({ ...location, message });
  const listValid = (...names: SourceAnnotation['name'][]) =>
    annotations.filter(({ name, isValid: valid }) => valid && names.includes(name));
  const collectIds = (...names: SourceAnnotation['name'][]) =>
    new Set(annotations.filter(({ name }) => names.includes(name)).map(({ fields }) => fields.id));
  const [specIds, boneIds] = [collectIds('spec'), collectIds('bone', 'component', 'json')];

  const specs = new Map<string, Spec>();
  for (const declared of listValid('spec')) {
    const { id } = declared.fields;
    const first = specs.get(id);
    if (first)
      report(declared, `The spec id "${id}" is a duplicate of the one at ${describe(first.declared)}. Rename one.`);
    else specs.set(id, { declared, includes: [], members: new Map(), plugins: [] });
  }
  const resolveSpecs = (annotation: SourceAnnotation, ids: string[] = []) =>
    [...new Set(ids)].flatMap((id) => {
      if (!specIds.has(id))
        report(annotation, `@${annotation.name} names the unknown spec "${id}". Declare it with @spec.`);
      return specs.get(id) ?? [];
    });
  const checkBone = (annotation: SourceAnnotation, ref: string) =>
    boneIds.has(ref) ||
    boneIds.has(ref.split('.')[0] as string) ||
    report(
      annotation,
      `@${annotation.name} names the unknown bone "${ref}". Declare it with @bone, @component or @json.`,
    );
  const checkRefs = (annotation: SourceAnnotation, strings: string[]) =>
    strings
      .filter((text) => text.startsWith(BONE_PREFIX))
      .map((text) => checkBone(annotation, text.slice(BONE_PREFIX.length))).length > 0;

  for (const spec of specs.values()) spec.includes = resolveSpecs(spec.declared, spec.declared.fields.include);
  for (const spec of specs.values()) {
    if (listIncludes(spec).includes(spec))
      report(spec.declared, `The spec "${spec.declared.fields.id}" includes itself. Remove one include of the cycle.`);
  }
  for (const annotation of listValid('bone', 'component', 'action', 'plugin'))
    checkRefs(annotation, collectStrings([annotation.fields.params, annotation.fields.config]));
  for (const annotation of listValid('plugin'))
    for (const spec of resolveSpecs(annotation, annotation.fields.specs)) spec.plugins.push(annotation);

  const isInSameClass = (one: SourceAnnotation) => (other: SourceAnnotation) =>
    !!one.subject.declaration && one.subject.declaration === other.subject.declaration;
  const wires = listValid('wire');
  for (const annotation of wires) checkBone(annotation, annotation.fields.id);
  for (const annotation of listValid('wire', 'listenTo')) {
    if (!annotations.some((other) => other.name === 'bone' && isInSameClass(annotation)(other)))
      report(annotation, `@${annotation.name} is in a class that has no @bone. Add one.`);
  }
  for (const annotation of listValid('wire', 'listenTo', 'action')) {
    if (
      annotation.subject.scope !== 'class' &&
      annotation.subject.scope !== 'constructor' &&
      !annotation.subject.member
    )
      report(annotation, `@${annotation.name} is on a private, static or computed member. Use a public one.`);
  }

  for (const declared of listValid('bone', 'component', 'json')) {
    const { name, fields, subject } = declared;
    if (RESERVED_IDS.test(fields.id)) report(declared, `"${fields.id}" cannot be the id of a bone. Choose another.`);
    if (!fields.path && !subject.declaration?.exported) {
      report(
        declared,
        subject.declaration
          ? `@${name} is on something that its module does not export. Export it.`
          : `@${name} does not precede a class or object. Move it.`,
      );
    }
    const literals =
      name === 'json' && subject.declaration
        ? [...listDescendants(subject.declaration.value)].flatMap((node) =>
            node.type === 'StringLiteral'
              ? node.value
              : node.type === 'TemplateElement' && node.tail
                ? node.value.raw
                : [],
          )
        : [];
    const bone = {
      declared,
      hasRefs: checkRefs(declared, literals),
      ...collectInjections(fields.params, name === 'bone' ? wires.filter(isInSameClass(declared)) : [], report),
    };
    for (const spec of resolveSpecs(declared, fields.specs)) {
      const first = spec.members.get(fields.id);
      if (first)
        report(
          declared,
          `The bone id "${fields.id}" is a duplicate of the one at ${describe(first.bone.declared)}. Rename one.`,
        );
      else spec.members.set(fields.id, { bone, actions: [], listeners: [] });
    }
  }

  // Included specs are processed first, so that a spec that extends an included bone inherits their additions.
  const getIncludeCount = (annotation: SourceAnnotation) => listIncludes(specs.get(annotation.fields.spec)).length;
  for (const annotation of listValid('action', 'listenTo').sort((a, b) => getIncludeCount(a) - getIncludeCount(b))) {
    const isAction = annotation.name === 'action';
    const ids = isAction
      ? [annotation.fields.bone]
      : listValid('bone')
          .filter(isInSameClass(annotation))
          .map(({ fields }) => fields.id);
    const [spec] = resolveSpecs(annotation, [annotation.fields.spec]);
    if (!ids.every((id) => checkBone(annotation, id)) || !spec || !ids.length) continue;
    const members = ids.flatMap((id) => getOwnMember(spec, id) ?? []);
    const wasReported = annotations.some(({ isValid: valid, fields }) => !valid && ids.includes(fields.id));
    if (!members.length && !wasReported)
      report(
        annotation,
        `@${annotation.name} needs the bone "${ids[0]}" in the spec "${annotation.fields.spec}". Add that to the bone's specs.`,
      );
    for (const member of members) (isAction ? member.actions : member.listeners).push(annotation);
  }
  return [...specs.values()];
}

/** Lists the transitive includes of `spec` by precedence: a later include overrides an earlier one. */
function listIncludes(spec: Spec | undefined): Spec[] {
  const annotation = new Set(spec?.includes.toReversed());
  for (const { includes } of annotation) for (const other of includes.toReversed()) annotation.add(other);
  return [...annotation];
}

/** Returns the member `id` of `spec`, copying it from an included spec so that it can be extended. */
function getOwnMember(spec: Spec, id: string): Member | undefined {
  const member = [spec, ...listIncludes(spec)].find(({ members }) => members.has(id))?.members.get(id);
  if (member && !spec.members.has(id))
    spec.members.set(id, { ...member, actions: [...member.actions], listeners: [...member.listeners] });
  return spec.members.get(id);
}
