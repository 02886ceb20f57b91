import { mountPanel } from '../../panel/index.js';
import { inspect, inspectWorkers, instrument } from '../agent/index.js';
import advice from '../aop/index.js';
import { Arenite, boot } from '../arenite/index.js';
import { type Define, defineAmdModules } from './amd.js';
import { create, defineSpec, explain, ref, WiringError, wire } from './index.js';

const Wirescope = {
  wire,
  defineSpec,
  create,
  ref,
  WiringError,
  explain,
  inspect,
  inspectWorkers,
  instrument,
  advice,
  mountPanel,
  boot,
};

// Matches any script tag, because an AMD loader creates this bundle's tag itself.
if (globalThis.document?.querySelector('script[data-inspect]')) inspect();
Object.assign(globalThis, { Wirescope, Arenite });

const { define } = globalThis as { define?: Define };
if (define?.amd) defineAmdModules(define, Wirescope);
