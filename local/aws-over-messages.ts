// Runs in a function's thread. The AWS SDK builds, signs, retries and parses its calls as it does in Lambda, but each call
// reaches the local services as a message between threads instead of through a socket. A socket costs more than the call
// itself, and every jump of the clock would close them all, since shared/lib/connection-pool.ts drops idle connections.
import http, { type RequestOptions } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { Readable, Writable } from 'node:stream';
import type { AwsAnswer, AwsRequest } from './aws/call.ts';

/** As much of Node's `ClientRequest` as the SDK uses. The request is sent when its body has ended. */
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
  // Without a socket that is connected, the SDK would give up on a slow call after its timeout for connecting.
  return Object.assign(request, { socket: { connecting: false, setKeepAlive: () => undefined } });
}

/** From now on this thread hands `send` its HTTP requests for `endpoint`. All others, such as a provider's, stay real. */
export function divertAwsCalls(endpoint: string, send: (request: AwsRequest) => Promise<AwsAnswer>): void {
  const { hostname, port } = new URL(endpoint);
  http.request = new Proxy(http.request, {
    apply(request, self, given) {
      const [options, onResponse] = given;
      const isForAws = options.host === hostname && String(options.port) === port;
      return isForAws ? requestThrough(send, options, onResponse) : Reflect.apply(request, self, given);
    },
  });
  syncBuiltinESMExports();
}
