import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listVersions } from '../../../../e2e/support/versions.js';
import { createAppBuilder } from '../fixtures/builder.js';

/** The HTTP platforms of the package sets that do not use Express alone. `http-servers` has the newest Nest. */
const PLATFORMS = { 'nest-11': ['express', 'fastify'], 'http-servers': ['fastify'] };
const addPlatforms = (version) => (PLATFORMS[version.set] ?? ['express']).map((platform) => ({ ...version, platform }));

describe.each(listVersions('@nestjs/core', ['http-servers']).flatMap(addPlatforms))(
  '$label on $platform',
  ({ load, set, platform }) => {
    const { common, core, createService, createController, createModule, inspectNest } = createAppBuilder(load);
    const { UseGuards, UseInterceptors, UsePipes, UseFilters, RequestMethod } = common;

    async function createApp(options = {}) {
      const executionLog = [];
      const record = (name, result) => executionLog.push(name) && result;
      const createGuard = (name, scope, logEntry = name) =>
        createService(name, [], { scope, canActivate: () => record(logEntry, true) });
      const createInterceptor = (name) =>
        createService(name, [], { intercept: (_, next) => record(name, next).handle() });
      const createPipe = (name, logEntry = name) =>
        createService(name, [], { transform: (value) => record(logEntry, value) });
      const createFilter = (name) =>
        createService(name, [], { catch: (_, host) => record(name, host).switchToHttp().getResponse().send('') });
      const createMiddleware = (name) => createService(name, [], { use: (_, __, next) => record(name, next)() });
      const createFunctionMiddleware = (name) => ({ [name]: (_, __, next) => record(name, next)() })[name];
      const fail = () => Promise.reject(new Error('jammed'));

      const Books = createController(
        'Books',
        [],
        { list: () => '', one: () => '', fail },
        {
          list: [common.Get(['', 'all']), common.Version(['1', '2'])],
          one: [
            common.Get('one/:id'),
            UseGuards(createGuard('Auth', 'REQUEST', 'Auth #2')),
            UseInterceptors(createInterceptor('Cache')),
            UsePipes(createPipe('Trim')),
          ],
          fail: [UseFilters(createFilter('First'), createFilter('Second'))],
        },
      );
      common.Param('id', createPipe('Parse', 'Parse on id'))(Books.prototype, 'one', 0);
      for (const each of [common.Controller(['books', 'titles']), UseGuards(createGuard('Auth'))]) each(Books);
      const Health = createController('Health', [], { health: () => '' });
      const Shop = createModule('Shop', { controllers: [Books] });
      const Root = createModule('AppModule', {
        imports: [Shop, core.RouterModule.register([{ path: 'shop', module: Shop }])],
        controllers: [Health],
        providers: [
          { provide: core.APP_GUARD, useClass: createGuard('Tenant'), scope: common.Scope.REQUEST },
          { provide: core.APP_GUARD, useClass: createGuard('Throttle') },
          { provide: core.APP_INTERCEPTOR, useClass: createInterceptor('Log') },
          { provide: core.APP_FILTER, useClass: createFilter('Last') },
        ],
      });
      Root.prototype.configure = (consumer) => {
        consumer
          .apply(createMiddleware('Session'), createFunctionMiddleware('stamp'))
          .exclude('shop/titles/one/:id')
          .forRoutes(Books);
        consumer.apply(createFunctionMiddleware('onlyPosts')).forRoutes({ path: 'health', method: RequestMethod.POST });
        consumer.apply(createMiddleware('Everywhere')).forRoutes('*');
        consumer.apply(createFunctionMiddleware('titles')).forRoutes('shop/titles');
      };

      const { switches } = inspectNest();
      const { ExpressAdapter, FastifyAdapter } = load(`@nestjs/platform-${platform}`);
      const http = new (ExpressAdapter ?? FastifyAdapter)();
      const registered = [];
      if (FastifyAdapter)
        http.getInstance().addHook('onRoute', ({ method, url }) => void registered.push(`${method} ${url}`));
      const app = await core.NestFactory.create(Root, http, { logger: false, abortOnError: false, ...options });
      onTestFinished(() => app.close());
      app.setGlobalPrefix('api', { exclude: ['health'] });
      app.enableVersioning({ type: common.VersioningType.URI });
      app.use(createFunctionMiddleware('helmet'));
      app.useGlobalGuards(new (createGuard('Key'))());
      app.useGlobalPipes(new (createPipe('Validate'))());
      const listRouterRoutes = () => {
        if (FastifyAdapter) return registered.filter((each) => each.startsWith('GET'));
        const { stack } = http.getInstance()._router ?? http.getInstance().router;
        return stack
          .filter(({ route }) => route?.methods.get && !route.methods.post)
          .map(({ route }) => `GET ${route.path}`);
      };
      return { app, switches, ran: executionLog, routerList: listRouterRoutes };
    }

    test('lists the routes that the router registered, each with its middleware and enhancers in execution order', async () => {
      const { app, switches, ran: executionLog, routerList: listRouterRoutes } = await createApp();
      await app.listen(0, '127.0.0.1');
      const routes = switches.routes();
      expect(routes).toHaveLength(13);
      expect(routes.map(({ method, path }) => `${method} ${path}`)).toEqual([...new Set(listRouterRoutes())].sort());
      expect(routes.find(({ path }) => path === '/api/shop/books/one/:id')).toMatchObject({
        handler: 'Books.one',
        guards: ['Throttle', 'Key', 'Tenant', 'Auth', 'Auth #2'],
        pipes: ['Validate', 'Trim', 'Parse on id'],
      });
      for (const { path, handler, middleware, guards, interceptors, pipes, filters } of routes) {
        executionLog.length = 0;
        await (
          await fetch((await app.getUrl()) + path.replace(':id', '7'), { headers: { connection: 'close' } })
        ).text();
        const caught = handler === 'Books.fail' ? filters.slice(0, 1) : [];
        expect([path, ...middleware, ...guards, ...interceptors, ...pipes, ...caught]).toEqual([path, ...executionLog]);
      }
      expect(switches.routes()).toEqual(routes);
      await app.close();
      expect(switches.routes()).toEqual([]);
    }, 60_000);

    async function createWithMetadata(decorators, classDecorators = [], options = {}) {
      const handlers = Object.fromEntries(Object.keys(decorators).map((name) => [name, () => name]));
      const Accounts = createController('Accounts', [], handlers, decorators);
      for (const decorate of classDecorators) decorate(Accounts);
      const Auth = createService('Auth', [], {
        canActivate: (context) => !!new core.Reflector().get('isPublic', context.getHandler()),
      });
      const providers = [{ provide: core.APP_GUARD, useClass: Auth }];
      const { switches } = inspectNest();
      const { ExpressAdapter, FastifyAdapter } = load(`@nestjs/platform-${platform}`);
      const app = await core.NestFactory.create(
        createModule('AppModule', { controllers: [Accounts], providers }),
        new (ExpressAdapter ?? FastifyAdapter)(),
        { logger: false, abortOnError: false, ...options },
      );
      onTestFinished(() => app.close());
      const getMetadata = () => Object.fromEntries(switches.routes().map(({ path, metadata }) => [path, metadata]));
      return { app, switches, getMetadata };
    }

    test("lists the metadata by which a global guard allows a request, and none of Nest's own", async () => {
      const { app, getMetadata } = await createWithMetadata({
        login: [common.SetMetadata('isPublic', true)],
        profile: [common.HttpCode(200), common.Header('x-a', 'b'), common.SerializeOptions({}), common.Version('1')],
      });
      await app.listen(0, '127.0.0.1');
      const getStatus = async (path) =>
        (await fetch((await app.getUrl()) + path, { method: 'HEAD', headers: { connection: 'close' } })).status;
      expect([await getStatus('/login'), await getStatus('/profile')]).toEqual([200, 403]);
      expect(getMetadata()).toStrictEqual({
        '/login': [{ key: 'isPublic', value: 'true', level: 'method' }],
        '/profile': undefined,
      });
    }, 60_000);

    test.each([false, true])(
      'lists metadata under every kind of key (preview: %s)',
      async (preview) => {
        const Roles = core.Reflector.createDecorator();
        const Public = core.Reflector.createDecorator({ key: 'public' });
        const { getMetadata } = await createWithMetadata(
          { list: [Roles(['admin']), Public(), common.SetMetadata(Symbol('plan'), 2)] },
          [common.SetMetadata('__permissions__', new Set(['read']))],
          { preview },
        );
        expect(getMetadata()['/list']).toEqual([
          { key: '(createDecorator)', value: '["admin"]', level: 'method' },
          { key: 'public', value: '{}', level: 'method' },
          { key: 'plan', value: '2', level: 'method' },
          { key: '__permissions__', value: 'Set {"read"}', level: 'class' },
        ]);
      },
      60_000,
    );

    test('masks secrets in metadata, truncates it, and invokes no getter, trap or toJSON', async () => {
      const appCode = vi.fn();
      const cyclic = {};
      cyclic.self = cyclic;
      const values = {
        apiKey: 'first-hidden-value',
        options: { password: 'second-hidden-value', url: 'postgres://app:third-hidden-value@db/shop', limit: 5 },
        accessors: Object.defineProperty(
          {
            toJSON: function toJSON() {
              appCode();
            },
          },
          'size',
          { get: appCode, enumerable: true },
        ),
        proxy: new Proxy({}, { get: appCode, ownKeys: appCode, getPrototypeOf: appCode }),
        others: [class Policy {}, /^a/, new Map([['secret', 'fourth-hidden-value']]), null],
        cyclic,
        large: new Array(1e6).fill('x'.repeat(50)),
      };
      const { switches, getMetadata } = await createWithMetadata({
        list: Object.entries(values).map(([key, value]) => common.SetMetadata(key, value)),
        many: Array.from({ length: 60 }, (_, index) => common.SetMetadata(`key${index}`, index)),
      });
      const { '/list': list, '/many': many } = getMetadata();
      const { large, ...others } = Object.fromEntries(list.map(({ key, value }) => [key, value]));
      expect(others).toEqual({
        apiKey: '••••••',
        options: expect.stringMatching(/^\{password: ••••••, url: .*••••••.*, limit: 5\}$/),
        accessors: '{toJSON: function toJSON, size: (getter)}',
        proxy: 'Proxy',
        others: '[class Policy, /^a/, Map {"secret": ••••••}, null]',
        cyclic: '{self: {self: {self: {self: Object {…}}}}}',
      });
      expect(large.length).toBeLessThanOrEqual(1001);
      expect([many.length, many.at(-1)]).toMatchObject([51, { key: '(omitted keys)', value: '10' }]);
      expect(JSON.stringify(switches.recording())).not.toContain('hidden-value');
      expect(appCode).not.toHaveBeenCalled();
    }, 60_000);

    test('lists routes and their guards in preview mode', async () => {
      const { switches } = await createApp({ preview: true });
      expect(switches.routes()).toHaveLength(13);
      expect(switches.routes().at(-1)).toMatchObject({ path: '/health', guards: ['Throttle', 'Key', 'Tenant'] });
    }, 60_000);

    // Older majors lack these decorators.
    if (!set)
      test.each(['Cookies', 'SignedCookies'])('a pipe on a @%s() parameter is listed', async (decorator) => {
        const Books = createController('Books', [], { list: () => '' });
        common[decorator]('page', common.ParseIntPipe)(Books.prototype, 'list', 0);
        const { switches } = inspectNest();
        const app = await core.NestFactory.create(createModule('AppModule', { controllers: [Books] }), {
          logger: false,
        });
        onTestFinished(() => app.close());
        await app.init();
        expect(switches.routes().map(({ pipes }) => pipes)).toEqual([['ParseIntPipe on page']]);
      });
  },
);
