/** Runs `callback` outside Angular's zone, so that its timers and listeners trigger no change detection. */
export function runInRootZone<T>(callback: () => T): T {
  const zone: { root?: { run(callback: () => T): T } } | undefined = Reflect.get(globalThis, 'Zone');
  return zone?.root ? zone.root.run(callback) : callback();
}
