// Carries a function's AWS calls to the local run's services as messages between threads, and not through a socket.
// lambda-runtime.ts sets this up in each function's thread. The AWS SDK still builds, signs, retries and parses its
// calls as it does in Lambda.
//
// Sockets are avoided because opening one costs more than the call itself. Every jump of the clock would close them
// all, since shared/lib/connection-pool.ts drops connections that seem to have been idle.

import http, { type RequestOptions } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { Readable, Writable } from 'node:stream';
import type { AwsAnswer, AwsRequest } from './aws/call.ts';

/** Imitates as much of Node's `ClientRequest` as the SDK uses. The request goes to `send` once its body has ended. */
function requestThrough(
  send: (request: AwsRequest) => Promise<AwsAnswer>,
  options: RequestOptions,
  onResponse: (response: Readable) => void,
): Writable {
  const headers = Object.fromEntries(
    Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), String(value)]),
  );
  const chunks: Buffer[] = [];
  const request = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(chunk);
      done();
    },
    final(done) {
      send({ headers, body: Buffer.concat(chunks).toString() }).then((answer) => {
        const body = Readable.from([Buffer.from(answer.body)], { objectMode: false });
        if (!this.destroyed) onResponse(Object.assign(body, { statusCode: answer.status, headers: answer.headers }));
        done();
      }, done);
    },
  });
  // The request is given a fake socket that is already connected. Otherwise the SDK would give up on a slow call when
  // its timeout for connecting ran out.
  return Object.assign(request, { socket: { connecting: false, setKeepAlive: () => undefined } });
}

/**
 * Patches `http.request` in this thread, so that requests for `endpoint` are handed to `send`. All other requests, such
 * as calls to a provider, still go through a socket.
 */
export function divertAwsCalls(endpoint: string, send: (request: AwsRequest) => Promise<AwsAnswer>): void {
  const { hostname, port } = new URL(endpoint);
  http.request = new Proxy(http.request, {
    apply(request, self, given) {
      const [options, onResponse] = given;
      const isForAws = options.host === hostname && String(options.port) === port;
      return isForAws ? requestThrough(send, options, onResponse) : Reflect.apply(request, self, given);
    },
  });
  // This call makes the patch visible to ES modules that import `request` by name.
  syncBuiltinESMExports();
}
