import querystring from 'node:querystring';
import { inspect as print } from 'node:util';
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import * as fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openPage } from '../agent/fixtures/page.js';
import { captureRejection } from '../fixtures/helpers.js';
import { redactSecrets, secrets } from './secrets.js';

/** Part of every secret and unchanged by any escaping, so that one search finds each encoding. */
const MARK = 'Zq7Xw9';

class Holder {
  #own = 1;
  constructor(held) {
    this.held = held;
  }
  get own() {
    return this.#own;
  }
}

class PrivateHolder {
  #password;
  #nested;
  constructor(password, nested) {
    this.#password = password;
    this.#nested = nested;
  }
  get content() {
    return [this.#password, this.#nested];
  }
}

const SECRET_SOURCES = {
  environment: (secret) => void vi.stubEnv('PLANTED_SECRET', secret),
  component: (secret) => ({ apiKey: { literal: secret } }),
  setting: (secret) => ({ settings: { literal: { db: { password: secret } } } }),
  map: (secret) => ({ settings: { literal: new Map([['STRIPE_KEY', secret]]) } }),
  nestedInstance: (secret) => ({ settings: { literal: new Holder(new Holder({ DBPASS: secret })) } }),
  privateField: (secret) => ({ settings: { literal: new PrivateHolder(secret) } }),
  insidePrivateField: (secret) => ({ settings: { literal: new Holder(new PrivateHolder('', { pepper: secret })) } }),
  flatHeaders: (secret) => ({ request: { literal: { rawHeaders: ['Host', 'shop', 'X-Api-Key', secret] } } }),
  headerPairs: (secret) => ({ request: { literal: { headers: [['cookie', secret]] } } }),
};
const encodeBase64 = (prefix, encoding) => (text) => Buffer.from(prefix + text).toString(encoding);
const BASE64_PREFIXES = ['', 'ann:', 'user:'];
const ENCODINGS = [
  (text) => text,
  JSON.stringify,
  encodeURI,
  encodeURIComponent,
  querystring.escape,
  (text) => String(new URLSearchParams({ text })),
  (text) => encodeURIComponent(text).replace(/%../g, (escaped) => escaped.toLowerCase()),
  (text) => encodeURIComponent(String(new URLSearchParams({ text }))),
  (text) => encodeURIComponent(encodeBase64('', 'base64')(text)),
  ...BASE64_PREFIXES.flatMap((prefix) => [encodeBase64(prefix, 'base64'), encodeBase64(prefix, 'base64url')]),
];
/** `MARK` as it is, and in Base64 at each alignment, without the characters that depend on adjacent bytes. */
const LEAK = new RegExp(`.{0,60}(${MARK}|WnE3WHc5|pxN1h3O|acTdYdz)`);

/** Each passes its first argument in a position that has no usable name, or that follows a complex parameter. */
const CALLS = {
  afterPattern: [({ email }, password) => !!(email && password), (text) => [{ email: 'ann' }, text]],
  afterDefault: [(_options = { list: [1, 2] }, password) => !!password, (text) => [{}, text]],
  inPattern: [([user, password]) => !!(user && password), (text) => [['ann', text]]],
  rest: [(...args) => args.length, (text) => ['ann', text]],
  undeclared: [() => {}, (text) => [text]],
  minified: [(e, t) => !!(e && t), (text) => ['ann', text]],
  bound: [((_user, _password) => {}).bind(null), (text) => ['ann', text]],
};
const WRAPPERS = {
  array: (value) => [1, value],
  object: (value) => ({ value }),
  map: (value) => new Map([[value, value]]),
  set: (value) => new Set([value]),
  instance: (value) => new Holder(value),
  cause: (value) => new Error('outer', { cause: value }),
  message: (value) => (typeof value === 'string' ? new RangeError(value) : value),
  key: (value) => (typeof value === 'string' ? { [value]: 1 } : value),
};

const plans = fc.record({
  secret: fc
    .string({ unit: fc.constantFrom(...'aZ9 +%/?&=:@~*!\'"\\<é€😀'), maxLength: 12 })
    .map((rest) => MARK + rest),
  call: fc.constantFrom(...Object.keys(CALLS)),
  known: fc.constantFrom(...Object.keys(SECRET_SOURCES)),
  spelling: fc.nat(ENCODINGS.length - 1),
  // Some place the secret across a truncation boundary.
  before: fc.constantFrom(0, 3, 31, 992, 3992),
  wrappers: fc.array(fc.constantFrom(...Object.keys(WRAPPERS)), { maxLength: 3 }),
});

test('a known secret in any position appears in no output, and the app receives its errors unchanged', async () => {
  onTestFinished(() => vi.unstubAllEnvs());
  const property = fc.property(plans, async ({ secret, call, known, spelling, before, wrappers }) => {
    vi.unstubAllEnvs();
    const printed = [];
    for (const level of ['log', 'warn', 'error'])
      vi.spyOn(console, level).mockImplementation((...values) => printed.push(values));
    const exporter = new InMemorySpanExporter();
    const tracer = new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }).getTracer('test');
    const page = await openPage({ tracer });
    const text = `${'-'.repeat(before)}${ENCODINGS[spelling](secret)} was refused`;
    const planted = wrappers.reduce((value, name) => WRAPPERS[name](value), text);
    const error = new TypeError(text, { cause: new Error(`because ${text}`) });
    const { stack } = error;
    const rejectWithError = async () => Promise.reject(error);

    const [logIn, createArguments] = CALLS[call];

    const root = await page.wire({ ...SECRET_SOURCES[known](secret) });
    const app = await root.wire({
      $plugins: [{ module: 'wire/debug', trace: true }],
      data: { literal: planted },
      [`named ${secret}`]: 1,
      service: { literal: { echo: (value) => value, refuse: rejectWithError, logIn } },
    });
    const panel = page.attach();
    for (const action of ['log', 'trace']) panel.addRule({ action, componentPattern: 'service' });
    // This one is known only from its position in the call.
    app.service.logIn(...createArguments(`argument ${MARK}`));
    expect(app.service.echo(planted)).toBe(planted);
    expect(await captureRejection(app.service.refuse())).toBe(error);
    expect(
      await captureRejection(app.wire({ broken: { create: { module: rejectWithError, isConstructor: false } } })),
    ).toBe(error);
    const open = (id, depth) => {
      for (const { value } of panel.read(id).entries) if (value.handle && depth) open(value.handle, depth - 1);
    };
    for (const { id } of [...panel.rows('components'), ...panel.rows('calls')]) open(id, 3);
    panel.send({ type: 'logValue', id: panel.component('data').id });

    const spans = exporter.getFinishedSpans().map(({ status, events, attributes }) => ({ status, events, attributes }));
    const recording = page.inspect().recording();
    expect(spans.at(-1).attributes['error.type']).toBe('TypeError');
    expect(recording.rows.problems).toHaveLength(1);
    const whole = { depth: null, maxStringLength: null, maxArrayLength: null };
    for (const [name, output] of Object.entries({ panel: page.sent, printed, spans, recording }))
      expect(print(output, whole).match(LEAK)?.[0], name).toBeUndefined();
    expect([error.message, error.stack]).toEqual([text, stack]);
    panel.close();
  });
  await fc.assert(property, { seed: 20, numRuns: 40, endOnFailure: true });
});

test('each encoding of a known secret is masked whole, and the text around it is not', async () => {
  const property = fc.property(plans, ({ secret }) => {
    secrets.collect({ password: `${secret}!` });
    for (const encode of ENCODINGS) {
      // What remains is a JSON quote, the form's field name, or the Base64 of the user name.
      expect(redactSecrets(`sent ${encode(`${secret}!`)} twice`)).toMatch(
        /^sent ("|text=|text%3D|YW5uO|dXNlcj)?•{6}("|(%3D)*) twice$/,
      );
    }
  });
  await fc.assert(property, { seed: 20, numRuns: 300 });
});
