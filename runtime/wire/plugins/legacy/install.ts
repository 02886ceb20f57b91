// Imported for its side effect: installs the features that only wire.js-style plugins need.
import '../../../aop/advise.js';
import { optionalFeatures } from '../../../aop/optional-features.js';
import { withWhenMethods } from './when-promise.js';

optionalFeatures.withWhenMethods = withWhenMethods;
