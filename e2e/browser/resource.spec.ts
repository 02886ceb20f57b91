import { test } from '../support/in-page.js';
import { expect } from '../support/test.js';

test('in a page, a redirected POST resolves only if the response shows that the item was stored', async ({
  inPage,
  site,
}) => {
  const createResponder = (status, body, headers) => (response) => {
    response.writeHead(status, headers);
    return body;
  };
  site.add({
    '/moved': createResponder(301, '', { location: '/list' }),
    '/see-other': createResponder(303, '', { location: '/item' }),
    '/kept': createResponder(307, '', { location: '/plain' }),
    '/plain': createResponder(201, 'Created'),
    '/list': '[]',
    '/item': '{ "id": 1 }',
  });
  const actual = await inPage('', async ({ wire, ref }) => {
    const { stores } = await wire({
      $plugins: ['wire/resource'],
      stores: ['moved', 'see-other', 'kept', 'plain'].map((path) => ref(`resource!/${path}`)),
    });
    return Promise.all(
      stores.map((store) =>
        store.add({}).then(
          (item) => item ?? 'stored',
          (error) => error.message,
        ),
      ),
    );
  });
  expect(actual).toEqual([expect.stringContaining('may not have been stored'), { id: 1 }, 'stored', 'stored']);
});
