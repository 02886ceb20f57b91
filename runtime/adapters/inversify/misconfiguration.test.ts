import { describe, expect, test } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { addContainerOptions, createContainerBuilder } from './fixtures/builder.js';

describe.each(listVersions('inversify').flatMap(addContainerOptions))(
  '$label',
  async ({ importLibrary, major, options }) => {
    const library = await importLibrary();
    const { createClass, createInspectedContainer } = createContainerBuilder(library, major, options);
    const constrainToName = (bound, name) => (major === 6 ? bound.whenTargetNamed(name) : bound.whenNamed(name));

    /** Creates a class whose first dependency has the constraint `@named(name)`. */
    function createNamedConsumer(name, dependencies) {
      const Class = createClass(dependencies);
      library.named(name)(Class, undefined, 0);
      return Class;
    }

    test('attributes a planning error only to the token that caused it', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      const TWICE = Symbol('twice');
      constrainToName(container.bind('log').to(createClass(['unused'])), 'idle');
      constrainToName(container.bind('log').to(createNamedConsumer('inner', ['log'])), 'outer');
      constrainToName(container.bind('log').to(createClass()), 'inner');
      for (const value of [1, 2]) container.bind(TWICE).toConstantValue(value);
      bindSingleton('torn', [TWICE]);
      container.bind('ambiguous').to(createNamedConsumer('outer', ['log', 'torn']));
      container.bind('missing').to(createNamedConsumer('outer', ['log', 'absent']));
      container.bind('misnamed').to(createNamedConsumer('other', ['log']));
      for (const name of ['ambiguous', 'missing', 'misnamed']) expect(() => container.get(name)).toThrow();
      expect(getView().problems.map(({ chain }) => chain.join())).toEqual([
        'ambiguous,torn,twice',
        'missing,absent',
        'misnamed,log',
      ]);
    });

    test('reports a singleton duplicated under another token, and records the target of a resolved alias', () => {
      const { container, getView } = createInspectedContainer();
      const Db = createClass();
      for (const token of [Db, 'store']) container.bind(token).to(Db).inSingletonScope();
      container.bind('shared').toService(Db);
      for (const token of ['store', 'shared']) container.get(token);
      expect([getView().findingLines, getView().getRefNames('shared')]).toEqual([
        ['store does not share a singleton'],
        ['Service'],
      ]);
    });

    test('injects the value of a thenable whose `then` returns undefined', async () => {
      const { container, bindSingleton } = createInspectedContainer();
      container.bind('port').toDynamicValue(() => ({ then: (resolve) => void resolve(5) }));
      bindSingleton('server', ['port']);
      expect((await container.getAsync('server')).args).toEqual([5]);
    });

    test.runIf(major === 6)('passes a resolution context that can be copied and mutated', () => {
      const { container } = createInspectedContainer();
      container.bind('writer').toDynamicValue((context) => Object.assign(context, { user: 'Ann' }));
      container.bind('reader').toDynamicValue((context) => ({ ...context }));
      container.bind('app').to(createClass(['writer', 'reader']));
      expect(Object.keys(container.get('app').args[1])).toEqual(expect.arrayContaining(['plan', 'user']));
    });
  },
);
