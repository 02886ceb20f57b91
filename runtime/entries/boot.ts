export {
  Arenite,
  type Argument,
  type BootConfig,
  boot,
  type Dependencies,
  type Execution,
  type Import,
  type Instance,
  type Script,
} from '../arenite/index.js';
