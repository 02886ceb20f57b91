import { createSearchPass, type SearchPass } from '../../../redaction/search.js';
import { secrets } from '../../../redaction/secrets.js';
import type { Model } from '../model.js';
import type { ComponentRecord } from './component-record.js';

/** A context that has been opened more often than this, as for each request, has short-lived components. */
const MAX_LONG_LIVED_CONTEXTS = 20;

const isShortLived = ({ isWeak, context }: ComponentRecord) =>
  isWeak || context.group.createdCount > MAX_LONG_LIVED_CONTEXTS;

const getSecretSource = ({ isWeak, context }: ComponentRecord) => (isWeak || context.parent ? 'scoped' : 'configured');

/** Whether `value` is secret by the component's name, an owner's name or an aliased path. */
export function isSecretComponent(record: ComponentRecord, value: unknown, pass?: SearchPass): boolean {
  return [record.path, ...record.listAliasedPaths()].some((path) =>
    path.split('.').some((key) => secrets.isSecret(key, value, getSecretSource(record), pass)),
  );
}

function searchComponent(record: ComponentRecord, value: unknown, pass: SearchPass): void {
  isSecretComponent(record, value, pass);
  secrets.collect(value, getSecretSource(record), pass);
}

function createDeferredSearch(record: ComponentRecord) {
  return (value: unknown, pass: SearchPass) => {
    record.reportWeakRead();
    searchComponent(record, value, pass);
  };
}

/** Registers the components of `model` as a source of secrets. No search runs until a text is about to be displayed. */
export function registerComponentSecrets(model: Model): void {
  const onChange = (record: ComponentRecord, target?: object) => {
    if (secrets.isInUse)
      secrets.deferSearch(target ?? record.value, isShortLived(record), createDeferredSearch(record));
  };
  // A framework creates thousands of directives, which would evict the app's instances from the queue.
  const onInstanceAdded = (record: ComponentRecord, target: object) =>
    (record.framework && record.instances) || onChange(record, target);
  model.listeners.push({ onInstanceAdded, onInstanceConfigured: onChange, onStringValue: onChange });
  secrets.setComponentSource({
    has: (value) => !!model.getOwner(value),
    search() {
      const [longLivedPass, shortLivedPass] = [createSearchPass(true), createSearchPass()];
      for (const record of model.listComponents())
        searchComponent(record, record.value, isShortLived(record) ? shortLivedPass : longLivedPass);
    },
  });
}
