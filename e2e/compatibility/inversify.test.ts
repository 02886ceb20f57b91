import 'reflect-metadata';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { createView, stopAfterTest } from '../../runtime/adapters/fixtures/helpers.js';
import { inspect } from '../../runtime/adapters/inversify/index.js';
import { getPackageDirectory } from '../support/installed.js';

test('a child container from another copy of InversifyJS 6 is tracked after its first resolution', () => {
  const [one, other] = ['inversify-6', 'inversify-6-0'].map((set) =>
    createRequire(import.meta.url)(getPackageDirectory('inversify', set)),
  );
  const parent = new one.Container();
  parent.bind('greeting').toDynamicValue(({ container }) => `Hello, ${container.get('user')}`);
  const switches = stopAfterTest(inspect(parent));
  function greet(user) {
    const child = Object.assign(new other.Container(), { parent });
    child.bind('user').toConstantValue(user);
    return child.get('greeting');
  }
  expect(['Ann', 'Bob'].map(greet)).toEqual(['Hello, Ann', 'Hello, Bob']);
  const view = createView(switches);
  expect([
    view.getGroup('child container').made,
    view.getComponent('greeting').made,
    view.getRefNames('greeting'),
  ]).toEqual([2, 2, ['user']]);
});

test('modules with the same id from two copies of InversifyJS 6 stay distinct', () => {
  const { Container, ContainerModule } = createRequire(import.meta.url)(
    getPackageDirectory('inversify', 'inversify-6'),
  );
  const container = new Container();
  const createModule = (name) => new ContainerModule((bind) => bind(name).toConstantValue(1));
  const [library, other, own] = ['library', 'other', 'own'].map(createModule);
  container.load(library, other, Object.assign(own, { id: library.id }));
  const { components } = createView(stopAfterTest(inspect(container)));
  expect(components.map(({ module }) => module)).toEqual(['library module', 'other module', 'own module']);
});
