import { readFileSync } from 'node:fs';
import { startNode } from '../../support/node-process.js';

export const SLOW_QUERY =
  '{ products(options: { take: 20 }) { items { name facetValues { name } optionGroups { name } variants { sku priceWithTax stockLevel } } } }';
export const LOGIN = 'mutation { login(username: "admin", password: "an-admin-password") { __typename } }';

/** Starts a Vendure shop in `app`, with `wirescope/register` preloaded. */
export async function startVendure(app) {
  for (const name of ['@vendure/core', 'sql.js']) app.link(name, 'vendure');
  app.write({ 'shop.cjs': readFileSync('e2e/compatibility/fixtures/vendure.cjs') });
  const running = startNode(app.directory, ['-r', 'wirescope/register', 'shop.cjs']);
  // On a busy machine, startup can exceed the timeout of a single wait.
  const waitForListening = () => running.waitForOutput(/Selling at (\S+)/);
  const [, origin] = await waitForListening()
    .catch(waitForListening)
    .catch(async (error) => {
      await running.stop();
      throw error;
    });
  async function sendQuery(api, query) {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${origin}/${api}-api`, { method: 'POST', headers, body: JSON.stringify({ query }) });
    return response.json();
  }
  return { ...running, sendQuery };
}
