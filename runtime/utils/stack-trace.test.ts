import { expect, test } from 'vitest';
import { parseStackTrace } from './stack-trace.js';

test.each([
  ['    at Orders.find (/app/orders.js:1:2)', 'Orders.find', '/app/orders.js'],
  ['    at async file:///app/main.js:1:2', undefined, 'file:///app/main.js'],
  ['    at async load (C:\\Program Files (x86)\\app.js:1:2)', 'load', 'C:\\Program Files (x86)\\app.js'],
  ['    at /app (copy)/node_modules/@a/b/c.js:1:2', undefined, '/app (copy)/node_modules/@a/b/c.js'],
  ['find@http://localhost:80/@fs/main.js:1:2', 'find', 'http://localhost:80/@fs/main.js'],
])('parses the frame %s', (text, functionName, file) => {
  const stack = `Error: failed\n    at Array.map (<anonymous>)\n${text}`;
  expect(parseStackTrace(stack)).toEqual([{ functionName, file, line: 1, column: 2 }]);
});
