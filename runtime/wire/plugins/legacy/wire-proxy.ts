import './install.js';
import { extendProxy, getTarget, isProxy } from '../../../container/plugins/proxy.js';

/** The module that wire.js plugins import as `wire/lib/WireProxy`, to specialize a proxy. */
const WireProxy = { extend: extendProxy, isProxy, getTarget };

export { extendProxy as extend, getTarget, isProxy, WireProxy as default };
