import { once } from 'node:events';
import { connect } from 'node:net';

/** A client for Firefox's automation protocol, whose messages are `<bytes>:<json>`. */
export async function connectMarionette(port) {
  const socket = connect(port, '127.0.0.1').setNoDelay();
  const pendingRequests = new Map();
  let buffer = Buffer.alloc(0);
  let lastId = 0;

  socket.on('data', (chunk) => {
    buffer = Buffer.concat([buffer, chunk]);
    for (let colon = buffer.indexOf(':'); colon > 0; colon = buffer.indexOf(':')) {
      const end = colon + 1 + Number(buffer.subarray(0, colon));
      if (buffer.length < end) return;
      const message = JSON.parse(buffer.subarray(colon + 1, end).toString());
      buffer = buffer.subarray(end);
      if (!Array.isArray(message)) continue;
      const [, id, error, result] = message;
      if (error) pendingRequests.get(id).reject(new Error(`${error.error}: ${error.message}`));
      else pendingRequests.get(id).resolve(result && 'value' in result ? result.value : result);
      pendingRequests.delete(id);
    }
  });
  socket.on('error', () => {});
  socket.on('close', () => {
    for (const { reject } of pendingRequests.values()) reject(new Error('Firefox closed the connection.'));
  });
  await once(socket, 'data');

  return (name, parameters = {}) =>
    new Promise((resolve, reject) => {
      pendingRequests.set(++lastId, { resolve, reject });
      const json = JSON.stringify([0, lastId, name, parameters]);
      socket.write(`${Buffer.byteLength(json)}:${json}`);
    });
}
