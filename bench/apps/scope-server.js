// The server that creates a scope per request, for ../servers.js.
import { createServer } from 'node:http';
import wire, { create } from 'wirescope';

class Service {
  async load(id) {
    await new Promise(setImmediate);
    return { id };
  }
}

class Handler {
  constructor(request, ...services) {
    this.request = request;
    this.services = services;
  }

  async handle() {
    const parts = [];
    for (const service of this.services) parts.push(await service.load(this.request.url));
    return parts;
  }
}

const names = ['users', 'orders', 'prices', 'stock', 'audit'];
const app = await wire({
  ...Object.fromEntries(names.map((name) => [name, create(Service)])),
  handler: create(Handler, ['request', ...names], { $lifetime: 'scoped' }),
});

const server = createServer(async (request, response) => {
  const scope = await app.wire({ request }, { name: 'request' });
  response.end(JSON.stringify(await scope.handler.handle()));
  await scope.destroy();
});
server.listen(0, '127.0.0.1', () => console.log(`Serving at http://127.0.0.1:${server.address().port}`));
