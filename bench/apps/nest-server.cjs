// The Nest server of ../servers.js. A request passes a guard, gets a request-scoped service and makes 21 service calls.
const { createRequire, register } = require('node:module');
const { pathToFileURL } = require('node:url');

const requireDependency = createRequire(`${__dirname}/../../e2e/compatibility/apps/traced-nest/package.json`);

/** Spans are batched as in production, and then only counted. */
const spansByLibrary = {};
if (process.argv[2] === 'OpenTelemetry') {
  // Nest 12 consists of ES modules, which the instrumentations patch only through this loader hook.
  register(pathToFileURL(requireDependency.resolve('@opentelemetry/instrumentation/hook.mjs')));
  const { context, trace } = requireDependency('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = requireDependency('@opentelemetry/context-async-hooks');
  const { BatchSpanProcessor, TracerProvider } = requireDependency('@opentelemetry/sdk-trace');
  const exporter = {
    export(spans, done) {
      for (const { instrumentationScope } of spans)
        spansByLibrary[instrumentationScope.name] = (spansByLibrary[instrumentationScope.name] ?? 0) + 1;
      done({ code: 0 });
    },
  };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider({ spanProcessors: [new BatchSpanProcessor({ exporter })] }));
  requireDependency('@opentelemetry/instrumentation').registerInstrumentations({
    instrumentations: [
      new (requireDependency('@opentelemetry/instrumentation-http').HttpInstrumentation)(),
      new (requireDependency('@opentelemetry/instrumentation-express').ExpressInstrumentation)(),
      new (requireDependency('@opentelemetry/instrumentation-nestjs-core').NestInstrumentation)(),
    ],
  });
}

const { Controller, Get, Inject, Injectable, Module, Param, Scope, UseGuards } = requireDependency('@nestjs/common');
const { NestFactory, REQUEST } = requireDependency('@nestjs/core');

class AuthGuard {
  canActivate(context) {
    return !!context.switchToHttp().getRequest().headers.host;
  }
}

class Products {
  async find(id) {
    return { id, cents: 100 + id };
  }
}

class Prices {
  withTax({ cents }) {
    return Math.round(cents * 1.2);
  }
}

class Orders {
  constructor(request, products, prices) {
    this.request = request;
    this.products = products;
    this.prices = prices;
  }

  async total(id) {
    let total = 0;
    for (let line = 0; line < 10; line++) total += this.prices.withTax(await this.products.find(line));
    return { id, total, host: this.request.headers.host };
  }
}

class OrdersController {
  constructor(orders) {
    this.orders = orders;
  }

  show(id) {
    return this.orders.total(id);
  }
}

class SpansController {
  count() {
    return spansByLibrary;
  }
}

class AppModule {}

const injectParameters = (type, tokens) => tokens.map((token, index) => Inject(token)(type, undefined, index));
const addRoute = ({ prototype }, name, path) =>
  Get(path)(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));

for (const type of [AuthGuard, Products, Prices]) Injectable()(type);
Injectable({ scope: Scope.REQUEST })(Orders);
injectParameters(Orders, [REQUEST, Products, Prices]);
injectParameters(OrdersController, [Orders]);
Param('id')(OrdersController.prototype, 'show', 0);
addRoute(OrdersController, 'show', ':id');
UseGuards(AuthGuard)(OrdersController);
Controller('orders')(OrdersController);
addRoute(SpansController, 'count');
Controller('spans')(SpansController);
Module({ controllers: [OrdersController, SpansController], providers: [Orders, Products, Prices] })(AppModule);

NestFactory.create(AppModule, { logger: ['error'] }).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.log(`Serving at ${await app.getUrl()}`);
});
