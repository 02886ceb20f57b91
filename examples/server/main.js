// Nothing here mentions the panel. Run it with: node --import wirescope/register examples/server/main.js
import { createServer } from 'node:http';
import wire, { create } from 'wirescope/core';
import { Database, OrderHandler, Products } from './services.js';

const app = await wire(
  {
    database: create(Database, [], { init: 'connect' }),
    products: create(Products, ['database']),
    handler: create(OrderHandler, ['request', 'database', 'products'], { $lifetime: 'scoped' }),
  },
  { name: 'orders' },
);

const server = createServer(async (request, response) => {
  const scope = await app.wire({ request }, { name: 'request' });
  try {
    response.end(JSON.stringify(await scope.handler.total()));
  } catch (error) {
    response.writeHead(500).end(error.message);
  } finally {
    await scope.destroy();
  }
});
server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () =>
  console.log(`Try http://127.0.0.1:${server.address().port}/42`),
);
