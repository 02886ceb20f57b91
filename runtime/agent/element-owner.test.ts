import { expect, test } from 'vitest';
import { findElementOwner } from './element-owner.js';
import { Model } from './model/model.js';

test("an adapter's finder resolves the owner of an element, and the nearest ancestor takes precedence", () => {
  const model = new Model();
  const context = model.openContext({ name: 'toy' });
  const [app, card] = ['app', 'card'].map((name) => context.declare({ name, lifetime: 'lazy', origin: '' }));
  const outer = {};
  const inner = { parentElement: outer };
  const leaf = { parentElement: inner };
  model.findOwnersWith((element) => (element === outer ? app : undefined));
  const stop = model.findOwnersWith((element) => (element === inner ? card : undefined));
  expect(findElementOwner(model, leaf)).toBe(card);
  stop();
  expect(findElementOwner(model, leaf)).toBe(app);
  expect(findElementOwner(model, {})).toBeUndefined();
});
