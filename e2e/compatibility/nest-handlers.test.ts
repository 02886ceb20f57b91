import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { runInThisContext } from 'node:vm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { stopAfterTest } from '../../runtime/adapters/fixtures/helpers.js';
import { createAppBuilder } from '../../runtime/adapters/nest/fixtures/builder.js';
import { inspect } from '../../runtime/adapters/nest/index.js';
import { findFreePort, obtainRedis, startRedis } from './support/servers.js';

const hasRedis = obtainRedis();
const waitUntil = (check) => vi.waitFor(check, { timeout: 20_000 });
vi.setConfig({ testTimeout: 60_000 });

function decorate(Class, decorators) {
  for (const [name, list] of Object.entries(decorators))
    for (const item of list) item(Class.prototype, name, Object.getOwnPropertyDescriptor(Class.prototype, name));
  return Class;
}

async function throwAsync() {
  throw new Error('handler failed');
}

describe.each([10, 11, 12])('Nest %i', (major) => {
  const filename = fileURLToPath(new URL(`apps/nest-handlers-${major}/app.js`, import.meta.url));
  const requirePackage = createRequire(filename);
  const { common, core, createService, createController, createModule } = createAppBuilder(requirePackage);
  // npm would hoist version 10 of the transports, where the other sets' Nest would find and load them.
  const transportTest = test.skipIf(major === 10);
  const createDenyingGuard = () => common.UseGuards({ canActivate: () => false });
  const createAsyncInterceptor = () => common.UseInterceptors({ intercept: async (_, next) => next.handle() });

  /** With `when` as `restarted`, Nest retains the wrappers of an earlier timing rule that was removed. */
  async function startApp(when, metadata, { prepare, Root = createModule('AppModule', metadata), options } = {}) {
    // `inspect` finds Nest from the file that calls it.
    const switches = stopAfterTest(
      runInThisContext('(call, options) => call(options)', { filename })(inspect, options),
    );
    let stopTiming = when === 'late' ? undefined : switches.time();
    const http = new (requirePackage('@nestjs/platform-express').ExpressAdapter)();
    const app = await core.NestFactory.create(Root, http, { logger: false, abortOnError: false });
    onTestFinished(() => app.close());
    await prepare?.(app);
    await app.listen(0, '127.0.0.1');
    if (when === 'restarted') stopTiming();
    if (when !== 'early') stopTiming = switches.time();
    onTestFinished(stopTiming);
    const getStats = (component, method) => switches.stats({ component, method })[0];
    // The agent outlives a test, and retains the operations of earlier tests.
    const listOperations = () => switches.recording().rows.operations;
    const previousIds = new Set(listOperations().map(({ id }) => id));
    const listRuns = (name) =>
      listOperations()
        .filter((item) => item.name === name && item.end !== null && !previousIds.has(item.id))
        .sort((a, b) => a.id - b.id);
    const listOutcomes = (name) => listRuns(name).map(({ kind, failed }) => `${kind} ${failed ? 'failed' : 'ok'}`);
    return { app, switches, getStats, listRuns, listOutcomes };
  }

  async function startGraphQL(when, Teams) {
    const { AbstractGraphQLDriver, GraphQLModule, Resolver } = requirePackage('@nestjs/graphql');
    let schema;
    class Driver extends AbstractGraphQLDriver {
      async start(options) {
        schema = options.schema;
      }
      async stop() {}
    }
    Resolver('Team')(Teams);
    const typeDefs = 'type Team { size: Int } type Query { team: Team, secret: String }';
    const imports = [GraphQLModule.forRoot({ driver: Driver, typeDefs })];
    const started = await startApp(when, { imports, providers: [Teams] });
    return { ...started, query: (source) => requirePackage('graphql').graphql({ schema, source, contextValue: {} }) };
  }

  async function startMicroservice(when, options) {
    const { ClientProxyFactory, EventPattern, MessagePattern, Transport } = requirePackage('@nestjs/microservices');
    const { lastValueFrom, map, timer } = requirePackage('rxjs');
    const Sums = createController('Sums', [], {});
    Object.assign(Sums.prototype, {
      sum: async ([a, b]) => a + b,
      stream: () => timer(1).pipe(map(() => JSON.parse('{'))),
      secret: () => 'leak',
      paid: () => throwAsync(),
    });
    decorate(Sums, {
      sum: [MessagePattern({ cmd: 'sum' }), createAsyncInterceptor()],
      stream: [MessagePattern('stream')],
      secret: [MessagePattern('secret'), createDenyingGuard()],
      paid: [EventPattern('paid')],
    });
    const transport = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await findFreePort() } };
    const prepare = (app) => app.connectMicroservice(transport) && app.startAllMicroservices();
    const started = await startApp(when, { controllers: [Sums] }, { prepare, options });
    const client = ClientProxyFactory.create(transport);
    onTestFinished(() => client.close());
    const send = (pattern, data = 0) => lastValueFrom(client.send(pattern, data)).catch(() => 'failed');
    return { ...started, client, send };
  }

  const listRoutes = (switches) =>
    switches
      .routes()
      .map(({ kind, method, path, handler, guards, metadata = [] }) =>
        [kind, method, path, handler, ...guards, ...metadata.map(({ key }) => key)].join(' '),
      );

  test('lists GraphQL fields as routes, and no guard that Nest skips for a field resolver', async () => {
    const { Query, ResolveField } = requirePackage('@nestjs/graphql');
    const Teams = decorate(createService('Teams', [], { team: () => ({}), secret: () => 'leak', size: () => 11 }), {
      team: [Query('team')],
      secret: [Query('secret'), createDenyingGuard()],
      size: [ResolveField('size'), createDenyingGuard()],
    });
    const { switches, query } = await startGraphQL('early', Teams);
    expect(listRoutes(switches)).toEqual([
      'graphql query Query.secret Teams.secret a plain guard',
      'graphql query Query.team Teams.team',
      'graphql field Team.size Teams.size',
    ]);
    expect((await query('{ team { size } secret }')).data).toEqual({ team: { size: 11 }, secret: null });
  });

  transportTest('lists patterns as routes', async () => {
    expect(listRoutes((await startMicroservice('late')).switches)).toEqual([
      'pattern event paid Sums.paid',
      'pattern message secret Sums.secret a plain guard',
      'pattern message stream Sums.stream',
      'pattern message {"cmd":"sum"} Sums.sum',
    ]);
  });

  transportTest("lists jobs and a gateway's events as routes, with the global guards that Nest runs", async () => {
    const { SubscribeMessage, WebSocketGateway } = requirePackage('@nestjs/websockets');
    const { Cron, Interval } = requirePackage('@nestjs/schedule');
    const Chat = decorate(createService('Chat', [], { say: () => 'said', sweep() {}, ping() {} }), {
      say: [SubscribeMessage('say')],
      sweep: [Cron('0 3 * * *')],
      ping: [Interval(5000)],
    });
    WebSocketGateway()(Chat);
    const executedGuards = [];
    const Key = createService('Key', [], { canActivate: () => executedGuards.push('Key') > 0 });
    const prepare = (app) =>
      app.useGlobalGuards(new Key()).useWebSocketAdapter(new (requirePackage('@nestjs/platform-ws').WsAdapter)(app));
    const { app, switches } = await startApp('late', { providers: [Chat] }, { prepare });
    const before = listRoutes(switches);
    const socket = new (requirePackage('ws'))((await app.getUrl()).replace('http', 'ws'));
    await once(socket, 'open');
    socket.send(JSON.stringify({ event: 'say' }));
    await once(socket, 'message');
    socket.close();
    expect(before).toEqual([
      ['gateway ws say Chat.say', ...executedGuards].join(' '),
      'schedule cron 0 3 * * * Chat.sweep',
      'schedule interval 5000 ms Chat.ping',
    ]);
  });

  describe.each(['early', 'late', 'restarted'])('with %s timing', (when) => {
    test('intercepts resolvers and field resolvers, and their guards still run', async () => {
      const { Query, ResolveField } = requirePackage('@nestjs/graphql');
      const Teams = decorate(
        createService('Teams', [], { team: async () => ({}), secret: () => 'leak', size: () => 11 }),
        {
          team: [Query('team')],
          secret: [Query('secret'), createDenyingGuard()],
          size: [ResolveField('size')],
        },
      );
      const { switches, getStats, query } = await startGraphQL(when, Teams);
      expect((await query('{ team { size } secret }')).data).toEqual({ team: { size: 11 }, secret: null });
      expect(['team', 'size', 'secret'].map((name) => getStats('Teams', name).calls)).toEqual([1, 1, 0]);
      onTestFinished(switches.stub({ method: 'size' }, 5));
      expect((await query('{ team { size } }')).data.team.size).toBe(5);
      onTestFinished(switches.fail({ method: 'team' }, 'down'));
      expect((await query('{ team { size } }')).errors[0].message).toBe('down');
    });

    transportTest('intercepts gateway handlers, and records each message as an operation', async () => {
      const { SubscribeMessage, WebSocketGateway } = requirePackage('@nestjs/websockets');
      const methods = { say: () => sleep(30, 'said'), secret: () => 'leak', handleDisconnect() {} };
      const Chat = decorate(createService('Chat', [], methods), {
        say: [SubscribeMessage('say'), createAsyncInterceptor()],
        secret: [SubscribeMessage('secret'), createDenyingGuard()],
      });
      WebSocketGateway()(Chat);
      const prepare = (app) => app.useWebSocketAdapter(new (requirePackage('@nestjs/platform-ws').WsAdapter)(app));
      const { app, switches, getStats, listRuns, listOutcomes } = await startApp(
        when,
        { providers: [Chat] },
        { prepare },
      );
      const socket = new (requirePackage('ws'))((await app.getUrl()).replace('http', 'ws'));
      await once(socket, 'open');
      const send = (event) => socket.send(JSON.stringify({ event }));
      send('say');
      expect(`${await once(socket, 'message')}`).toContain('said');
      send('secret');
      onTestFinished(switches.fail({ method: 'say' }));
      send('say');
      await waitUntil(() => expect(listOutcomes('ws say')).toEqual(['message ok', 'message failed']));
      expect(
        listRuns('ws say')[0]
          .shares.map(({ name }) => name)
          .join(),
      ).toContain('say');
      expect(listRuns('ws say')[0].elapsed).toBeGreaterThan(25);
      expect([listOutcomes('ws secret'), getStats('Chat', 'secret').calls]).toEqual([['message failed'], 0]);
      socket.close();
      await waitUntil(() => expect(getStats('Chat', 'handleDisconnect').calls).toBe(1));
    });

    transportTest('intercepts microservice handlers, and records each message as an operation', async () => {
      const { switches, client, send, getStats, listOutcomes } = await startMicroservice(when);
      const responses = [await send({ cmd: 'sum' }, [1, 2]), await send('stream'), await send('secret')];
      expect(responses).toEqual([3, 'failed', 'failed']);
      client.emit('paid', 0);
      await waitUntil(() =>
        expect(
          ['{"cmd":"sum"}', 'stream', 'secret', 'paid'].flatMap((name) => listOutcomes(`message ${name}`)),
        ).toEqual(['message ok', ...Array(3).fill('message failed')]),
      );
      expect(getStats('Sums', 'sum').calls).toBe(1);
      onTestFinished(switches.stub({ method: 'sum' }, 7));
      expect(await send({ cmd: 'sum' }, [1, 2])).toBe(7);
    });

    test('records scheduled runs as jobs, but not a direct call of the same method', async () => {
      const { Cron, Interval, ScheduleModule, SchedulerRegistry, Timeout } = requirePackage('@nestjs/schedule');
      const Jobs = decorate(createService('Jobs', [], { sweep: () => throwAsync(), poll() {}, warm() {} }), {
        sweep: [Cron('0 0 1 1 *', { name: 'sweep' })],
        poll: [Interval(50)],
        warm: [Timeout('warm', 1e6)],
      });
      const { app, switches, getStats, listOutcomes } = await startApp(when, {
        imports: [ScheduleModule.forRoot()],
        providers: [Jobs],
      });
      const registry = app.get(SchedulerRegistry);
      registry.getCronJob('sweep').fireOnTick();
      registry.getTimeout('warm')._onTimeout();
      await expect(app.get(Jobs).sweep()).rejects.toThrow('handler failed');
      await waitUntil(() => expect(listOutcomes('interval Jobs.poll')).toContain('job ok'));
      expect([listOutcomes('cron Jobs.sweep'), listOutcomes('timeout Jobs.warm')]).toEqual([
        ['job failed'],
        ['job ok'],
      ]);
      expect(getStats('Jobs', 'sweep')).toMatchObject({ calls: 2, errors: 2 });
      onTestFinished(switches.fail({ method: 'poll' }));
      await waitUntil(() => expect(listOutcomes('interval Jobs.poll')).toContain('job failed'));
    });

    test('records an event as an operation only if it has no timed caller', async () => {
      const { EventEmitter2, EventEmitterModule, OnEvent } = requirePackage('@nestjs/event-emitter');
      const Mailer = decorate(createService('Mailer', [], { send: () => throwAsync() }), {
        send: [OnEvent('order.paid')],
      });
      const Orders = createService('Orders', [], { pay: (emitter) => emitter.emitAsync('order.paid') });
      const metadata = { imports: [EventEmitterModule.forRoot()], providers: [Mailer, Orders] };
      const { app, getStats, listOutcomes } = await startApp(when, metadata);
      await app.get(EventEmitter2).emitAsync('order.paid');
      await app.get(Orders).pay(app.get(EventEmitter2));
      expect(listOutcomes('event order.paid: Mailer.send')).toEqual(['message failed']);
      expect(getStats('Mailer', 'send').calls).toBe(2);
    });

    test('intercepts middleware and exception filters', async () => {
      const Stamp = createService('Stamp', [], { use: (_request, _response, next) => next() });
      const ErrorFilter = createService('Polite', [], {
        catch: (_, host) => host.switchToHttp().getResponse().send('sorry'),
      });
      common.Catch()(ErrorFilter);
      const Shop = createController('Shop', [], { item: () => 'tea' });
      const Root = createModule('AppModule', {
        controllers: [Shop],
        providers: [{ provide: core.APP_FILTER, useClass: ErrorFilter }],
      });
      Root.prototype.configure = (consumer) => consumer.apply(Stamp).forRoutes(Shop);
      const { app, switches, getStats } = await startApp(when, {}, { Root });
      const get = async () => (await fetch(`${await app.getUrl()}/item`, { headers: { connection: 'close' } })).text();
      expect([await get(), getStats('Stamp', 'use').calls]).toEqual(['tea', 1]);
      onTestFinished(switches.fail({ component: 'Stamp', method: 'use' }));
      expect([await get(), getStats('*Polite*', 'catch').calls]).toEqual(['sorry', 1]);
    });

    test.skipIf(!hasRedis)('records BullMQ jobs as operations', async () => {
      const { BullModule, getQueueToken, OnWorkerEvent, Processor, WorkerHost } = requirePackage('@nestjs/bullmq');
      const { host, port, stop } = await startRedis();
      onTestFinished(stop);
      class Mail extends WorkerHost {
        async process({ name }) {
          if (name === 'bounce') await throwAsync();
        }
        onFailed() {}
      }
      Processor('mail')(decorate(Mail, { onFailed: [OnWorkerEvent('failed')] }));
      const imports = [BullModule.forRoot({ connection: { host, port } }), BullModule.registerQueue({ name: 'mail' })];
      const { app, switches, getStats, listOutcomes } = await startApp(when, { imports, providers: [Mail] });
      const queue = app.get(getQueueToken('mail'));
      await queue.addBulk([{ name: 'welcome' }, { name: 'bounce' }]);
      await waitUntil(() => expect(getStats('Mail', 'onFailed').calls).toBe(1));
      expect(listOutcomes('queue mail: bounce')).toEqual(['job failed']);
      onTestFinished(switches.fail({ component: 'Mail', method: 'process' }));
      await queue.add('welcome');
      await waitUntil(() => expect(listOutcomes('queue mail: welcome')).toEqual(['job ok', 'job failed']));
    });
  });

  transportTest("a message is still an operation where Nest's files cannot be loaded, as in a bundle", async () => {
    const { send, listOutcomes } = await startMicroservice('late', { NestFactory: core.NestFactory });
    expect(await send({ cmd: 'sum' }, [1, 2])).toBe(3);
    expect(listOutcomes('message {"cmd":"sum"}')).toEqual(['message ok']);
  });

  test('reports resolvers that cannot be intercepted, and leaves no properties on them after stop()', async () => {
    const { Query, ResolveField } = requirePackage('@nestjs/graphql');
    const methods = { team: () => ({}), size: () => 11, secret: () => '', construct: () => ({ size: () => 0 }) };
    const Teams = decorate(createService('Teams', [], methods), {
      team: [Query('team')],
      secret: [Query('secret')],
      size: [ResolveField('size')],
    });
    Object.freeze(Teams.prototype.team);
    const { switches, getStats, query } = await startGraphQL('late', Teams);
    const stopFailing = switches.fail({ method: 'team' });
    expect((await query('{ team { size } }')).data).toEqual({ team: { size: 11 } });
    expect(getStats('Teams', 'team').refused).toMatch(/frozen/);
    expect(getStats('Teams', 'size').refused).toMatch(/a property of the same name/);
    expect(switches.recording().rows.rules.find(({ action }) => action === 'fail').note).toMatch(
      /cannot reach Teams.team/,
    );
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    stopFailing();
    warn.mockClear();
    switches.stop();
    expect(Object.getOwnPropertyNames(Teams.prototype.secret).sort()).toEqual(['length', 'name']);
  });
});
