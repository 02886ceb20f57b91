// Operations of external containers that must scale linearly with the adapter on. Each returns microseconds per unit.
import 'reflect-metadata';
import { createRequire } from 'node:module';
import { asValue, createContainer } from 'awilix';
import { container as tsyringe } from 'tsyringe';
import { inspect as inspectAwilix } from 'wirescope/awilix';
import { inspect as inspectInversify } from 'wirescope/inversify';
import { inspect as inspectNest } from 'wirescope/nest';
import { inspect as inspectTsyringe } from 'wirescope/tsyringe';
import { measureTimePerUnit } from './timing.js';

const measurePerUnit = (size, run) => measureTimePerUnit(size, run, 5);
const createNames = (size) => Array.from({ length: size }, (_, index) => `n${index}`);
const createPackageRequire = (packageSet) =>
  createRequire(new URL(`../e2e/compatibility/packages/${packageSet}/package.json`, import.meta.url));
const loadInversify = (major) =>
  major === 8 ? import('inversify') : createPackageRequire(`inversify-${major}`)('inversify');

/** Replaces each registration in order, oldest first, after a recording has created a row for each. */
function measureReplacement(size, inspector, register, replace) {
  const names = createNames(size);
  for (const name of names) register(name);
  if (inspector.recording().rows.components.length !== size) throw new Error(`Expected ${size} component rows.`);
  let index = 0;
  return measurePerUnit(100, () => {
    for (let count = 0; count < 100; count++) replace(names[index++ % size]);
  });
}

export async function measureInversifyRebind(size, major) {
  const container = new (await loadInversify(major)).Container();
  const rebind = (container.rebindSync ?? container.rebind).bind(container);
  const register = (name) => container.bind(name).toConstantValue(1);
  return measureReplacement(size, inspectInversify(container), register, (name) => {
    rebind(name).toConstantValue(2);
    // The container updates every cached plan, so only one token is resolved.
    container.get('n0');
  });
}

/** Every module binds the same token, so all component names collide. */
export async function measureInversifyModules(size, major) {
  const { Container, ContainerModule } = await loadInversify(major);
  const bindPlugin = (options) => void (major === 6 ? options : options.bind)('plugin').toConstantValue(1);
  return measurePerUnit(size, () => {
    const container = new Container();
    const { stop } = inspectInversify(container);
    const load = (container.loadSync ?? container.load).bind(container);
    for (let count = 0; count < size; count++) load(new ContainerModule(bindPlugin));
    container.bind('last').toConstantValue(1);
    container.get('last');
    stop();
  });
}

export function measureAwilixReplace(size) {
  const container = createContainer();
  const register = (name) => container.register(name, asValue(1));
  return measureReplacement(size, inspectAwilix(container), register, register);
}

export function measureTsyringeList(size) {
  inspectTsyringe(tsyringe);
  const child = tsyringe.createChildContainer();
  return measurePerUnit(size, () => {
    tsyringe.reset();
    for (let count = 0; count < size; count++) tsyringe.register('plugin', { useValue: count });
    child.resolveAll('plugin');
  });
}

export function measureNestModules(size) {
  const { Module } = createPackageRequire('nest-11')('@nestjs/common');
  const { NestFactory } = createPackageRequire('nest-11')('@nestjs/core');
  inspectNest({ NestFactory });
  const createModule = (imports) => {
    class Feature {}
    Module({ imports })(Feature);
    return Feature;
  };
  return measurePerUnit(size, async () => {
    const root = createModule(createNames(size).map(() => createModule([])));
    await (await NestFactory.createApplicationContext(root, { logger: false })).close();
  });
}
