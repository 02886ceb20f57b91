import { expect, test } from 'vitest';
import { redactSecrets } from './secrets.js';

const base64 = (text) => Buffer.from(text).toString('base64url');
const JWT = ['{"alg":"HS256"}', '{"sub":"1"}', 'signature'].map(base64).join('.');

// Exactly the text between « and » must be redacted.
test.each([
  `expired: «${JWT}».`,
  'sent Bearer «abc.DEF-123» twice',
  `sent Basic «${btoa('ann:pw')}»`,
  'Authorization: Bearer «opaque»',
  'Cookie: «sid=1; theme=dark»\nHost: shop',
  '-----BEGIN RSA PRIVATE KEY-----«\nMIIE\nabcd\n»-----END RSA PRIVATE KEY-----',
  '-----BEGIN PRIVATE KEY-----«\nMIIE»',
  'GET /login?user=ann&password=«pw»&next=/',
  'https://shop/cb?access_token=«abc»#top',
  'https://shop/#id_token=«abc»&state=1',
  'https://maps/api?key=«0123456789abcdefgh»&q=1',
  'Server=db;User Id=sa;Password=«my pass»;Encrypt=true',
  'Driver={x};Pwd={«a;b»};',
  'AccountName=a;AccountKey=«abc/+==»;EndpointSuffix=net',
  'host=db password=«pw» dbname=shop',
  'postgres://app:«a/b+c»@db:5432/shop',
  'postgres://app:«12/b»@db/shop?owner=a@b',
  'amqp://app:«p@ss/x»@mq',
  'https://ann:«pw»@registry/@scope/name',
  'http://proxy:80/?to=redis://:«pw»@cache',
  "UPDATE users SET password = '«it''s»' WHERE id = 1",
  '{"user":"ann","auth":"«a\\"b»","n":1}',
  '"{\\"apiKey\\":\\"«abc»\\"}"',
  "{ password: '«pw»' }",
  'STRIPE_KEY=«abc»',
  `Invalid API Key provided: «${'sk_live'}_0123456789abc»`,
  'DBPASS=«abc» SMTP_PW=«abc» salt=«abc» PASSWORD_PEPPER=«abc» otp=«123456»',
  'compass=north bypass=cache passenger=ann footprint=small saltRounds=10 basalt=rock',
  `https://«${'0a'.repeat(16)}»@o1.ingest.sentry.io/42`,
  'POST https://hooks.slack.com/services/«T01/B02/abcDEF» failed',
  'https://discord.com/api/webhooks/«123/abc-DEF_ghi»?wait=true',
  'https://shop.webhook.office.com/webhookb2/«a-1@b-2/IncomingWebhook/c3»',
  'https://api.telegram.org/bot«123:abc-DEF_ghi»/sendMessage',
  '["Host","shop","Authorization","«Token abc»","Cookie","«sid=1»","Accept","*/*"]',
  "[ [ 'x-api-key', '«abc»' ], [ 'x-request-id', 'abc' ] ]",
  '["authorization","content-type","x-api-key","origin"] ["password","email"]',
  'Attempted to resolve unregistered dependency token: "Database"',
  'Invalid password: must be longer',
  'Missing Bearer token. Basic authentication failed. Basic plan',
  'SELECT * FROM users WHERE password = $1 AND token=? AND a.token = b.token',
  '/items?page=2&max_tokens=100&key=name&sortKey=price&token_type=code',
  'at TokenService.sign (file:///C:/app/node_modules/@nestjs/jwt/token.js:12:3)',
  'http://localhost:5173/@vite/client http://[::1]:80/@fs/a git@host:a/b',
])('%s', (marked) => {
  const displayed = redactSecrets(marked.replace(/[«»]/g, ''));
  expect(displayed).toBe(marked.replace(/«.*?»/gs, '••••••'));
  expect(redactSecrets(displayed)).toBe(displayed);
});

// A quadratic algorithm would take hours on these inputs, and the test would time out.
test.each([
  'a',
  'eyJ',
  'a=',
  'token: ',
  'fooKey=',
  'pwd="',
  '://a:',
  '://a:b@',
  'Bearer ',
  'sk-',
  ',"x-a","',
  'cookie: ••••••',
])('a million characters of %s are scanned in linear time', (fragment) => {
  const text = fragment.repeat(1_000_000 / fragment.length);
  expect(redactSecrets(`${text}\n?password=pw`).slice(-16)).toBe('?password=••••••');
});
