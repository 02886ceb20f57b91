import { format } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openPage } from '../agent/fixtures/page.js';
import { ref } from '../fixtures/helpers.js';
import { redactForConsole } from './console-values.js';

test('no secret leaves the app, under any key', async () => {
  const page = await openPage();
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  const { auth } = await page.wire({
    secrets: { literal: { stripe: 'sk_HIDDEN_1' } },
    form: { literal: { userPwd: 'HIDDEN2' } },
    config: { literal: { db: { password: 'HIDDEN_3' } } },
    alias: ref('config.db.password'),
    url: 'postgres://app:HIDDEN_3@db',
    auth: {
      literal: { getToken: () => 'HIDDEN_4', send: (text) => text, login: (user, password) => !!(user && password) },
    },
  });
  const panel = page.attach();
  panel.addRule({ action: 'log' });
  auth.send(auth.getToken());
  auth.login('ann', 'HIDDEN_5');
  for (const { id } of panel.rows('components')) {
    for (const { value } of panel.read(id).entries) if (value.handle) panel.read(value.handle);
  }
  expect(panel.rows('calls').map(({ args, result }) => `${args} ${result}`)).toEqual([
    ' ••••••',
    '"••••••" "••••••"',
    '"ann", •••••• true',
  ]);
  expect(JSON.stringify([page.sent, page.inspect().recording(), printed.mock.calls])).not.toContain('HIDDEN');
});

test('counts and flags with secret-like names are displayed', async () => {
  const page = await openPage();
  await page.wire({ usage: { literal: { tokenCount: 12, maxTokens: 3, hasPassword: true, passcode: 1234 } } });
  const panel = page.attach();
  const { entries } = panel.read(panel.component('usage').id);
  expect(entries.map(({ value }) => value.text)).toEqual(['12', '3', 'true', '••••••']);
});

test('the password in a URL is redacted under any key, unless the mask is disabled', async () => {
  const page = await openPage();
  const urls = ['postgres://app:p@ss@db:5432/shop', 'redis://:pw@cache', 'https://host:80/@ann'];
  await page.wire({ urls: { literal: urls } });
  const panel = page.attach();
  const getDisplayed = () => panel.read(panel.component('urls').id).entries.map(({ value }) => JSON.parse(value.text));
  expect(getDisplayed().slice(0, 3)).toEqual(['postgres://app:••••••@db:5432/shop', 'redis://:••••••@cache', urls[2]]);
  page.inspect({ mask: false });
  expect(getDisplayed().slice(0, 3)).toEqual(urls);
});

async function logging(spec) {
  const page = await openPage();
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  const context = await page.wire({ echo: { literal: { say: (_text) => {} } }, ...spec });
  page.inspect().log();
  const lines = () => printed.mock.calls.map(([, line]) => line);
  const getDisplayed = (text) => {
    context.echo.say(text);
    return JSON.parse(/\((.*)\)/.exec(lines().at(-1))[1]);
  };
  return { page, context, lines, shown: getDisplayed };
}

test('an argument can be the key', async () => {
  const settings = new Map([['PORT', 'eighty']]);
  const { context, lines } = await logging({
    config: { literal: { get: (key) => settings.get(key), set: (key, value) => void settings.set(key, value) } },
  });
  settings.set('JWT_SECRET', 'the secret');
  expect(context.config.get('JWT_SECRET')).toBe('the secret');
  context.config.set('db.password', 'pw');
  context.config.get('PORT');
  expect(lines()).toEqual([
    'config.get("JWT_SECRET") → ••••••',
    'config.set("db.password", ••••••) → undefined',
    'config.get("PORT") → "eighty"',
  ]);
});

test('secrets are collected from environment variables that are set at any time, and non-secret variables are not', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const { shown: getDisplayed } = await logging({});
  getDisplayed('something before the environment is loaded');
  const harmless = {
    NODE_ENV: 'development',
    PWD: '/home/ann/shop',
    SSH_AUTH_SOCK: '/run/agent.sock',
    GOOGLE_APPLICATION_CREDENTIALS: '/etc/google/shop.json',
    USE_TOKEN: 'true',
    TOKEN_LIFE: '360000',
    JWT_ISSUER: 'shop.example',
    JWT_EXPIRES_IN: '30 minutes',
    CACHE_KEY: 'shop-cache',
    AUTH_URL: 'https://login.example',
  };
  const secret = { STRIPE_KEY: 'stripe-value', DB_PASSWORD: '1234567', DATABASE_URL: 'mysql://app:p%2Fword@db/shop' };
  for (const [name, value] of Object.entries({ ...harmless, ...secret })) vi.stubEnv(name, value);
  for (const value of [...Object.values(harmless), '/usr/local/bin']) expect(getDisplayed(value)).toBe(value);
  expect(getDisplayed('stripe-value, 1234567 and p/word')).toBe('••••••, •••••• and ••••••');
});

test('a password that is a plain word redacts no name', async () => {
  const { page, shown: getDisplayed } = await logging({ postgres: { literal: { password: 'postgres' } } });
  expect(getDisplayed('postgres://db postgresql postgres')).toBe('postgres://db postgresql ••••••');
  expect(page.attach().component('postgres')).toBeDefined();
});

test('tokens never evict a configured password, even one that was set late', async () => {
  const { context, shown: getDisplayed } = await logging({
    db: { literal: { password: 'configured-1' } },
    auth: { literal: { getToken: (count) => count, check: (_token) => {} } },
  });
  getDisplayed('something before the second is set');
  context.db.secret = 'configured-2';
  for (let count = 0; count < 2500; count++) context.auth.check(`passing-${count}`);
  expect(getDisplayed('configured-1 configured-2 passing-2499')).toBe('•••••• •••••• ••••••');
});

test('a service with a secret-like name is not redacted', async () => {
  class JwtService {
    algorithm = 'HS256';
    options = { secret: 'HIDDEN_1' };
  }
  class Credentials {
    value = 'HIDDEN_2';
  }
  const page = await openPage();
  await page.wire({
    jwtService: { create: JwtService },
    credentials: { create: Credentials },
    login: { jwtService: ref('jwtService'), credentials: ref('credentials'), auth: 'ann:HIDDEN_3' },
  });
  const panel = page.attach();
  const texts = (name) => panel.read(panel.component(name).id).entries.map(({ value }) => value.text);
  expect(texts('login')).toEqual(['JwtService {algorithm: "HS256", options: {…}}', '••••••', '••••••']);
  expect(texts('jwtService')).toEqual(['"HS256"', '{secret: ••••••}']);
});

test('an injection token or an options group has only its nested secrets redacted', async () => {
  const { shown: getDisplayed } = await logging({
    CONFIGURATION_TOKEN: { literal: { host: 'db-host', password: 'HIDDEN_1' } },
    JWT_MODULE_OPTIONS: { literal: { subject: 'shop-user', secret: 'HIDDEN_2' } },
    ACCESS_TOKEN: { literal: { value: 'HIDDEN_3' } },
  });
  expect(getDisplayed('db-host shop-user HIDDEN_1 HIDDEN_2 HIDDEN_3')).toBe('db-host shop-user •••••• •••••• ••••••');
});

test('wirescope/debug prints a masked copy, or the value itself if it contains no secret', async () => {
  const { wire } = await openPage();
  const printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  const { db, plain } = await wire({
    $plugins: [{ module: 'wire/debug' }],
    db: { literal: { host: 'db', password: 'pw' } },
    plain: { literal: { host: 'db' } },
  });
  const getPrinted = (name) => printed.mock.calls.find(([, line]) => line.includes(`"${name}" ready`))[2];
  expect([getPrinted('db'), db.password]).toEqual([{ host: 'db', password: '••••••' }, 'pw']);
  expect(getPrinted('plain')).toBe(plain);
});

test('a string is redacted if its parameter name is secret or unknown', async () => {
  const decorate = (method) =>
    function (...args) {
      return method.apply(this, args);
    };
  const { context, lines } = await logging({
    auth: {
      literal: {
        destructured: ({ email }, _password, _locale) => void email,
        defaulted: (_options = { retry: [Math.max(1, 2)] }, _password, _locale) => {},
        decorated: decorate((_user, _password) => {}),
        minified: (e, t, id) => void [e, t, id],
        bound: ((_user, _password) => {}).bind(null),
        undeclared(_user) {},
      },
    },
  });
  context.auth.destructured({}, 'abc', 'en');
  context.auth.defaulted({}, 'abc', 'en');
  context.auth.decorated('ann', 'abc', 3, { role: 'admin' }, ['abc', 4]);
  context.auth.minified('ann', 'abc', 'a1');
  context.auth.bound('ann', 'abc');
  context.auth.undeclared('ann', 'abc');
  expect(lines().map((line) => line.replace(/^auth\.| → undefined$/g, ''))).toEqual([
    'destructured({}, ••••••, "en")',
    'defaulted({}, ••••••, "en")',
    'decorated(••••••, ••••••, 3, {role: "admin"}, Array(2) [••••••, 4])',
    'minified(••••••, ••••••, "a1")',
    'bound(••••••, ••••••)',
    'undeclared("ann", ••••••)',
  ]);
});

test('the argument of an unnamed parameter is masked elsewhere if it could be a credential, and never in a name', async () => {
  const {
    page,
    context,
    lines,
    shown: getDisplayed,
  } = await logging({
    s3Client: 1,
    store: { literal: { call: (..._args) => {} } },
  });
  const ordinary = ['orders', '/users/42', 'SELECT 1 FROM orders', '6f1c2a9e-0b1d-4c3e-8f4a-5b6c7d8e9f01'];
  context.store.call('Hunter-22', 's3Client', ...ordinary);
  expect(getDisplayed(`Hunter-22 ${ordinary.join(' ')}`)).toBe(`•••••• ${ordinary.join(' ')}`);
  expect(page.attach().component('s3Client')).toBeDefined();
  page.inspect({ mask: false });
  context.store.call('Hunter-22');
  expect(lines().at(-1)).toBe('store.call("Hunter-22") → undefined');
});

test('secrets are collected from nested instances and private fields, and no getter or trap runs', async () => {
  const appCode = vi.fn();
  class Wrapper {
    status = 'pristine';
    value = 'wrapped-1';
  }
  class Database {
    host = 'db-host';
    password = 'nested-1';
    #apiKey = 'private-1';
    #proxy = new Proxy({}, new Proxy({}, { get: appCode }));
    #error = Object.defineProperties(new Error(), { message: { get: appCode }, stack: { get: appCode } });
    get #token() {
      return appCode(this.#apiKey, this.#proxy, this.#error);
    }
    get secret() {
      return this.#token;
    }
  }
  class Base {
    #options = { smtp: { pass: 'inherited-1' } };
    getOptions() {
      return this.#options;
    }
  }
  class Config extends Base {
    database = new Database();
    signingKey = new Wrapper();
    schema = Object.assign(new Base(), { columns: { password: { kind: 'scalar' } } });
    self = this;
  }
  const { shown: getDisplayed } = await logging({ config: { create: Config } });
  expect(getDisplayed('nested-1 private-1 inherited-1 wrapped-1')).toBe('•••••• •••••• •••••• ••••••');
  expect(getDisplayed('db-host pristine scalar')).toBe('db-host pristine scalar');
  expect(appCode).not.toHaveBeenCalled();
});

test('a secret in any instance of a transient is collected when a text is displayed', async () => {
  let count = 0;
  class Form {
    settings = { password: `instance-${count++}` };
  }
  const { page, shown: getDisplayed } = await logging({});
  getDisplayed('starts the search');
  const context = await page.wire({});
  const forms = [];
  for (let index = 0; index < 30; index++) {
    const child = await context.wire({ form: { create: Form } });
    forms.push(child.form);
    await child.destroy();
  }
  expect(getDisplayed(forms.map(({ settings }) => settings.password).join(' '))).toBe(
    Array(30).fill('••••••').join(' '),
  );
});

test('credentials are redacted in flat header lists and in pairs, and lists of names are not', async () => {
  const page = await openPage();
  const lists = {
    rawHeaders: ['Cookie', 'a=1', 'Host', 'shop', 'X-Api-Key', 'abc'],
    pair: ['authorization', 'abc'],
    allowedHeaders: ['authorization', 'content-type'],
    columns: ['password', 'firstName'],
  };
  await page.wire(Object.fromEntries(Object.entries(lists).map(([name, literal]) => [name, { literal }])));
  const panel = page.attach();
  const read = (name) => panel.read(panel.component(name).id);
  const readItems = (name) => read(name).entries.map(({ value }) => value.text.replaceAll('"', ''));
  expect(readItems('rawHeaders')).toEqual(['Cookie', '••••••', 'Host', 'shop', 'X-Api-Key', '••••••']);
  expect(read('pair').value.text).toBe('Array(2) ["authorization", ••••••]');
  expect(redactForConsole(lists.pair)).toEqual(['authorization', '••••••']);
  for (const name of ['allowedHeaders', 'columns']) expect(readItems(name)).toEqual(lists[name]);
});

test('abbreviated names, DSNs and webhook URLs are secret, and similar words are not', async () => {
  const secretNames = 'DBPASS PGPASSWORD SMTP_PW dbpwd salt hashSalt pepper otp totpCode SENTRY_DSN'.split(' ');
  const otherNames = 'compass bypass passenger footprint basalt saltAlgorithm otpLength webhookEvent'.split(' ');
  const createSettings = (names) => Object.fromEntries(names.map((name, index) => [name, `value-${index}-${name}`]));
  const [secret, other] = [createSettings(secretNames), createSettings(otherNames)];
  const ALERT_WEBHOOK_URL = 'https://chat.example/hooks/a1b2c3d4e5f6g7h8';
  const { shown: getDisplayed } = await logging({
    settings: { literal: { ...secret, ...other, ALERT_WEBHOOK_URL, webhook: 'order.created' } },
  });
  for (const value of [...Object.values(secret), ALERT_WEBHOOK_URL]) expect(getDisplayed(value)).toBe('••••••');
  for (const value of [...Object.values(other), 'order.created']) expect(getDisplayed(value)).toBe(value);
  expect(getDisplayed('POST /hooks/a1b2c3d4e5f6g7h8')).toBe('POST /hooks/••••••');
});

test('a constant that only repeats its own key is not collected as a secret', async () => {
  const { shown: getDisplayed } = await logging({
    constants: {
      literal: {
        Modules: { API_KEY: 'api_key', ACCESS_TOKEN: 'accessToken' },
        Events: { PASSWORD_RESET: 'auth.password_reset' },
        definitions: { refresh_token: { label: 'REFRESH_TOKEN' } },
        database: { password: 'password1', JWT_SECRET: 'my-jwt-secret' },
      },
    },
  });
  const text = 'SELECT * FROM api_key; accessToken auth.password_reset REFRESH_TOKEN';
  expect(getDisplayed(text)).toBe(text);
  expect(getDisplayed('password1 my-jwt-secret')).toBe('•••••• ••••••');
});

test('an object with private fields is printed as a copy, since a console would show them', () => {
  const headers = new Headers({ authorization: 'HIDDEN_1' });
  expect(format(headers)).toContain('HIDDEN_1');
  expect(format(redactForConsole(headers))).not.toContain('HIDDEN_1');
});
