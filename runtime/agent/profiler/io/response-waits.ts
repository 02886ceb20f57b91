import { now } from '../../clock.js';
import { getCurrentEvent, runAfterMicrotasks } from '../../instrumentation/dom-events/event-loop.js';
import type { Interactions } from '../../instrumentation/dom-events/interactions.js';
import type { Call } from '../calls/call.js';
import type { CallContext } from '../calls/call-context.js';
import type { Share, Wait } from '../operations/share.js';
import type { ResponseDescriptor, ResponseWait } from './instrumentation-api.js';

/**
 * A page's wait for a response. No hook identifies the code that the response resumes, so it is attributed to
 * `initiator`.
 */
export class PageRequest implements ResponseWait {
  readonly initiator: Call;
  readonly share: Share;
  readonly hasCome: (() => boolean) | undefined;
  readonly #previous: Wait | undefined;
  readonly #waits: ResponseWaits;
  #exit: (() => void) | undefined;

  constructor(waits: ResponseWaits, initiator: Call, { after, hasArrived }: ResponseDescriptor) {
    this.#waits = waits;
    this.initiator = initiator;
    // The wait for a body is charged to the initiator of the request.
    this.share =
      after instanceof PageRequest && after.initiator.tree === initiator.tree ? after.share : initiator.share;
    this.hasCome = hasArrived;
    this.#previous = initiator.lastWait;
  }

  resume(): () => void {
    this.#exit ??= this.#enter();
    return this.#exit;
  }

  #enter(): () => void {
    const { callContext, interactions, isEnabled } = this.#waits;
    if (!isEnabled()) return () => {};
    const { operation, root } = this.initiator.tree;
    const endTurn = interactions?.onResponse(this);
    let call: Call | undefined = this.initiator;
    while (call && !call.open) call = call.caller;
    // An aborted request ends synchronously inside other code, which keeps its own attribution.
    const resumed = callContext.call || (call?.isEntry && !endTurn) ? undefined : call;
    if (endTurn) {
      operation.wake(this.#previous, this.share, callContext.idleAt(now()));
      root.lastWait = operation.lastWait;
      if (call) call.lastWait = operation.lastWait;
    }
    if (resumed) callContext.resume(resumed, true);
    let hasExited = false;
    return () => {
      if (hasExited) return;
      hasExited = true;
      runAfterMicrotasks(() => {
        if (resumed && callContext.call === resumed) callContext.resume(undefined, false);
        endTurn?.();
      });
    };
  }
}

/** Links each response in a page or worker to the call and interaction that initiated the request. */
export class ResponseWaits {
  readonly callContext: CallContext;
  readonly interactions: Interactions | undefined;
  readonly isEnabled: () => boolean;
  /** Created lazily, so that top-level calls need not read the current event until then. */
  #byTarget: WeakMap<EventTarget, PageRequest> | undefined;

  constructor(callContext: CallContext, interactions: Interactions | undefined, isEnabled: () => boolean) {
    this.callContext = callContext;
    this.interactions = interactions;
    this.isEnabled = isEnabled;
  }

  begin(initiator: Call, descriptor: ResponseDescriptor): ResponseWait {
    initiator.tree.shared = true;
    const request = new PageRequest(this, initiator, descriptor);
    if (descriptor.target) {
      this.#byTarget ??= new WeakMap();
      this.#byTarget.set(descriptor.target, request);
    }
    this.interactions?.onRequest(request);
    return request;
  }

  /** Resumes the initiator if the app's listener received a response before the instrumentation's listener. */
  resumeIfArrived(): void {
    if (!this.#byTarget || this.callContext.call) return;
    const target = getCurrentEvent()?.target;
    const request = target && this.#byTarget.get(target);
    if (request?.hasCome?.()) request.resume();
  }
}
