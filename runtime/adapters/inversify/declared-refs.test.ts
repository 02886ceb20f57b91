import { describe, expect, test, vi } from 'vitest';
import { listVersions } from '../../../e2e/support/versions.js';
import { addContainerOptions, createContainerBuilder } from './fixtures/builder.js';

describe.each(listVersions('inversify').flatMap(addContainerOptions))(
  '$label',
  async ({ importLibrary, major, options }) => {
    const library = await importLibrary();
    const { createInspectedContainer, createClass } = createContainerBuilder(library, major, options);

    test('an uninstantiated binding declares its refs and tracks later bindings, without instantiating any', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      const onCreate = vi.fn();
      const getRefs = () => getView().getComponent('tool').declared.refs;
      bindSingleton('tool', ['db', ['plugin']], onCreate, { property: 'log' });
      bindSingleton('db', [], onCreate);
      bindSingleton('plugin', [], onCreate);
      bindSingleton('plugin', [], onCreate);
      container.bind('dynamic').toDynamicValue(onCreate);
      expect(getRefs().map(({ ref, to, isUncertain }) => [ref, to !== null, !!isUncertain])).toEqual([
        ['db', true, false],
        ['plugin', true, false],
        ['plugin', true, false],
        ['log', false, false],
      ]);
      bindSingleton('log', [], onCreate);
      expect(getRefs().at(-1).to).toBe(getView().getComponent('log').id);
      expect(getView().getComponent('dynamic').declared).toBeUndefined();
      expect(onCreate).not.toHaveBeenCalled();
      container.get('tool');
      expect(getView().getComponent('tool').declared).toBeUndefined();
    });

    test('a lazy token is not unwrapped, and refs to an ambiguous token are marked uncertain', () => {
      const { container, bindSingleton, getView } = createInspectedContainer();
      const unwrap = vi.fn(() => 'db');
      const Lazy = library.LazyServiceIdentifier ?? library.LazyServiceIdentifer;
      container.bind('tool').to(createClass([new Lazy(unwrap), 'db']));
      bindSingleton('db');
      bindSingleton('db');
      const { refs, isComplete } = getView().getComponent('tool').declared;
      expect([isComplete, refs.map(({ isUncertain }) => isUncertain)]).toEqual([false, [true, true]]);
      expect(unwrap).not.toHaveBeenCalled();
    });
  },
);
