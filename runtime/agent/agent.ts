import { setAdviceListener } from '../aop/advised-method.js';
import type { AgentInfo, Command } from '../protocol/messages.js';
import { HOW_TO_ALLOW_CHANGES, isProtectedRule, isReadOnlyCommand } from '../protocol/read-only.js';
import { createRecording, type Recording } from '../protocol/recording.js';
import { redactForConsole } from '../redaction/console-values.js';
import { secrets } from '../redaction/secrets.js';
import { setConsoleRedactor, writeToConsole } from '../utils/console.js';
import { nodeProcess } from '../utils/node.js';
import { getAppClass } from '../utils/reflection.js';
import { Clients } from './clients.js';
import { measureClockResolution, now, runUnobserved, unrefTimer } from './clock.js';
import { getElementForNode, reportPickedElement } from './element-owner.js';
import type { Host } from './hosts.js';
import { registerComponentSecrets } from './model/components/component-secrets.js';
import { LeakDetector } from './model/contexts/leak-detector.js';
import { BootRecord } from './model/contexts/startup.js';
import { truncate } from './model/entity-store.js';
import { Model } from './model/model.js';
import { createOperationReporter } from './profiler/operations/operation-reporter.js';
import { AdviceTracker } from './rules/advice-tracker.js';
import { Interceptors } from './rules/interceptors.js';
import { useDebugger } from './rules/pause.js';
import { RuleRecord } from './rules/rule-record.js';
import { persistRules } from './rules/rule-storage.js';
import { Rules } from './rules/rules.js';
import type { Tracer } from './rules/tracing.js';
import { Previewer } from './values/previews.js';
import { ValueInspector } from './values/values.js';

/** A page's clock has a resolution of 0.1 ms, so a shorter call may only have spanned a clock tick. */
const MIN_MARKED_CALL_MS = 0.15;
const ACCESS_POLL_INTERVAL_MS = 50;

const isProtected = ({ rule, fromCode }: RuleRecord) => isProtectedRule({ action: rule.action, fromCode });

/** The composition root of the agent. Adapters report to `model`, and panels connect through `clients`. */
export class Agent {
  readonly model = new Model();
  readonly #store = this.model.store;
  readonly #leakDetector = new LeakDetector(this.#store, this.model.gcMonitor);
  readonly previewer = new Previewer();
  readonly advice = new AdviceTracker(this.#store, this.model);
  readonly interceptors = new Interceptors(this.#store, this.previewer);
  readonly operationReporter = createOperationReporter(
    this.interceptors.profiler.operations,
    this.interceptors.profiler.interactions,
  );
  readonly rules = new Rules(this.#store, this.model, this.interceptors);
  readonly #values = new ValueInspector(this.model, this.previewer);
  readonly clients = new Clients(this.#store, {
    getAgentInfo: () => this.#getAgentInfo(),
    beforeFlush: (isPaced) => this.#update(isPaced),
    isBusy: () => !!this.interceptors.profiler.interactions?.isInMotion,
    isReadOnly: () => this.isReadOnly,
    onCommand: (command) => this.#handleCommand(command),
    onLastDetach: () => this.#restoreApp(),
  });
  #host: Host;
  #name: string | undefined;
  #clockResolution: number | undefined;
  #allowChanges: boolean | undefined;
  /** The value of `isReadOnly` that `#syncAccess` last applied. */
  #wasReadOnly: boolean;

  constructor(host: Host, name: string | undefined) {
    this.#host = host;
    this.#name = name;
    this.#wasReadOnly = this.isReadOnly;
    this.rules.isReadOnly = () => this.isReadOnly;
    this.model.getIdleTime = host.getIdleTime;
    registerComponentSecrets(this.model);
    setConsoleRedactor((value) => runUnobserved(() => redactForConsole(value)));
    this.model.listeners.push(this.advice, this.rules, this.#values);
    setAdviceListener((advisedMethod) => this.advice.onAdviceChange(advisedMethod));
    host.exposeLocator?.(
      this.clients.agent,
      Object.assign((id: number) => this.#values.locate(id), {
        useDebugger,
        pick: (node: unknown) => this.#pickNode(node),
      }),
    );
    this.rules.onChange.push(() => this.#updatePerformanceTrack());
    this.#initRuleStorage();
    if (host.transport) this.clients.connect(host.transport);
  }

  /** Stops this agent without clearing the stored rules, so that another agent can take over. */
  close(): void {
    this.rules.onChange.length = 0;
    this.clients.close();
    this.#restoreApp();
  }

  rename(name: string): void {
    if (name === this.#name) return;
    this.#name = name;
    this.clients.sendHandshake();
  }

  setTracer(tracer: Tracer): void {
    this.rules.tracer = tracer;
    this.clients.sendHandshake();
  }

  /** Whether panels get structure and timing only. It is not cached, because dotenv may set `NODE_ENV` at any time. */
  get isReadOnly(): boolean {
    if (this.#allowChanges !== undefined) return !this.#allowChanges;
    return !!this.#host.isProduction?.() && nodeProcess?.env?.WIRESCOPE_ALLOW_CHANGES !== '1';
  }

  setAllowChanges(allowChanges: boolean): void {
    this.#allowChanges = allowChanges;
    runUnobserved(() => this.#syncAccess());
  }

  /** Applies a change of `isReadOnly` to the app and to the attached panels. */
  #syncAccess(): void {
    if (this.#wasReadOnly === this.isReadOnly) return;
    this.#wasReadOnly = this.isReadOnly;
    if (this.#wasReadOnly) this.#revertPanelAccess();
    this.rules.updateSuspension();
    this.clients.sendHandshake();
    this.clients.sendSnapshot();
  }

  /** Adds `capabilities` that the host lacks. An existing rule store is never replaced. */
  extendHost(capabilities: Pick<Host, 'createRuleStore' | 'findSource' | 'isProduction'>): void {
    const hadStore = !!this.#host.createRuleStore;
    this.#host = { ...capabilities, ...this.#host };
    if (!hadStore) this.#initRuleStorage();
  }

  #initRuleStorage(): void {
    const ruleStore = this.#host.createRuleStore?.(this.#name);
    if (!ruleStore) return;
    persistRules(this.rules, ruleStore, () => this.clients.isAttached);
    if (!this.rules.hasSuspendableRules || this.#host.isPage) return;
    // Restored rules act before any panel attaches, so no flush would detect that `NODE_ENV` has changed.
    const timer = setInterval(() => {
      runUnobserved(() => this.#syncAccess());
      if (!this.rules.hasSuspendableRules) clearInterval(timer);
    }, ACCESS_POLL_INTERVAL_MS);
    unrefTimer(timer);
  }

  createRecording(): Recording {
    return runUnobserved(() => {
      this.#update();
      const rows = this.#store.getAllRows();
      return createRecording(this.#getAgentInfo(), now(), this.#store.dropped, rows);
    });
  }

  #getAgentInfo(): AgentInfo {
    const host = this.#host;
    const { isReadOnly } = this;
    // The handshake is sent even without a panel, so it must not trigger the secret search in an unobserved app.
    const redact = (text: string) => (secrets.isInUse ? secrets.redact(text, true) : secrets.redactPatterns(text));
    this.#clockResolution ??= measureClockResolution();
    return {
      name: truncate(redact(this.#name ?? host.getName()), 200),
      url: truncate(redact(host.getUrl())),
      capabilities: ([] as string[]).concat(
        host.highlightElement ? 'highlight' : [],
        host.pickElement ? 'pick' : [],
        host.reloadInMode && !isReadOnly ? 'modes' : [],
        host.isPage ? [] : 'noPage',
        host.isProduction?.() ? 'production' : [],
        host.createRuleStore ? 'keep' : [],
        host.findSource ? 'sources' : [],
        this.rules.tracer ? 'trace' : [],
        isReadOnly ? 'readOnly' : [],
      ),
      clockResolution: this.#clockResolution,
    };
  }

  /** While timing is enabled, steps and calls are also reported to the host's own profiler. */
  #updatePerformanceTrack(): void {
    const mark = this.rules.hasAction('time') ? this.#host.markSpan : undefined;
    this.interceptors.profiler.onCall =
      mark &&
      (({ method, start, end, threw }) =>
        (threw || end - start >= MIN_MARKED_CALL_MS) && mark('Calls', method.label, start, end, threw));
    this.model.onStep =
      mark &&
      ((record, step, start, end) =>
        end > start && runUnobserved(() => mark('Wiring', `${record.path} ${step}`, start, end, false)));
  }

  #update(isPaced = false): void {
    this.#syncAccess();
    this.model.update();
    this.interceptors.profiler.flush(isPaced);
    this.interceptors.profiler.cost.update(() => this.interceptors.stats.all());
    this.#leakDetector.update(this.model.groups.all);
    this.advice.update();
    this.#values.edits.dropOverwritten();
  }

  #handleCommand(command: Command): void {
    this.#syncAccess();
    const isProtectedId = (id: number) => {
      const entity = this.#store.get(id);
      return entity instanceof RuleRecord && isProtected(entity);
    };
    if (!this.isReadOnly || isReadOnlyCommand(command, isProtectedId)) this.#runCommand(command);
    else this.#rejectCommand(command);
  }

  #rejectCommand(command: Command): void {
    const name = command.type === 'addRule' ? `the action "${command.action}"` : `the command "${command.type}"`;
    const reason = `The app rejected ${name}, because live values and changes are disabled. ${HOW_TO_ALLOW_CHANGES}`;
    if ('request' in command) {
      const value = { kind: 'error', text: reason, handle: null };
      this.clients.send({ type: 'value', request: command.request, value, entries: [], total: 0, refused: reason });
    } else this.clients.send({ type: 'rejected', command: command.type, reason });
  }

  #runCommand(command: Command): void {
    switch (command.type) {
      case 'addRule':
        this.rules.add(command);
        break;
      case 'removeRule':
        this.rules.remove(({ id }) => id === command.id);
        break;
      case 'keepRule':
        this.rules.setPersistent(command.id, command.keep);
        break;
      case 'clearRules':
        this.rules.remove((rule) => !this.isReadOnly || !isProtected(rule));
        break;
      case 'enableAdvice':
        this.advice.enable(command.id, command.enabled);
        break;
      case 'resetCalls':
        this.interceptors.reset();
        break;
      case 'leaveOut':
        this.rules.setExcludedMethods(command.methods);
        break;
      case 'read':
        this.clients.send({
          type: 'value',
          request: command.request,
          ...this.#values.read(command.id, command.offset),
        });
        break;
      case 'runGetter':
        this.clients.send({
          type: 'value',
          request: command.request,
          ...this.#values.runGetter(command.id, command.index),
        });
        break;
      case 'readJson':
        this.clients.send({ type: 'value', request: command.request, ...this.#values.readJson(command) });
        break;
      case 'editValue':
        this.clients.send({ type: 'value', request: command.request, ...this.#values.edit(command) });
        break;
      case 'undoEdit':
        this.#values.edits.undo(command.id);
        break;
      case 'findSource': {
        const target = this.#values.locate(command.id);
        const method = typeof target === 'function' ? target : getAppClass(target);
        const text = typeof method === 'function' && this.#host.findSource?.(method);
        const value = { kind: 'keyword', text: truncate(text || 'source not found'), handle: null };
        this.clients.send({ type: 'value', request: command.request, value, entries: [], total: 0 });
        break;
      }
      case 'logValue': {
        const value = this.#values.locate(command.id);
        Reflect.set(globalThis, '$wire', value);
        writeToConsole('log', '$wire =', value);
        break;
      }
      case 'setMode': {
        const boot = this.#store.get(command.id);
        if (boot instanceof BootRecord && boot.supportsMode(command.mode)) this.#host.reloadInMode?.(command.mode);
        break;
      }
      case 'pick':
        this.#host.pickElement?.(
          command.active ? (element) => reportPickedElement(this.model, this.clients, element) : undefined,
        );
        break;
      case 'highlight':
        this.#host.highlightElement?.(command.id && this.#values.locate(command.id));
        break;
    }
  }

  #pickNode(node: unknown): void {
    const element = getElementForNode(node);
    if (element) reportPickedElement(this.model, this.clients, element);
  }

  #restoreApp(): void {
    this.#host.pickElement?.(undefined);
    this.rules.remove(({ fromCode }) => !fromCode);
    this.rules.setExcludedMethods([]);
    this.#revertPanelAccess();
    this.#host.highlightElement?.(undefined);
  }

  /** Undoes the panels' edits and advice switches, and releases the values that were retained for them. */
  #revertPanelAccess(): void {
    this.interceptors.profiler.log.dropValues();
    this.advice.restore();
    this.#values.edits.undo();
    this.#values.clear();
  }
}
