// Helpers for the HTTP servers of a local run: its API, its AWS services and its simulated providers. Every server
// listens only on 127.0.0.1.

import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

/** A server that has been started. */
export interface Listening {
  readonly url: string;
  /** Cuts off every request that is under way, and goes on listening. */
  dropConnections(): void;
  stop(): Promise<void>;
}

/** Starts a server on 127.0.0.1. With port 0, the system picks a free port. */
export async function listenOnLoopback(server: Server, port = 0): Promise<Listening> {
  // The server keeps an idle socket for longer than any client does, so that the client is always the one to close it.
  // Otherwise a client could send a request on a socket that the server was just closing.
  server.keepAliveTimeout = 120_000;
  await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    dropConnections: () => server.closeAllConnections(),
    stop: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

/** A request handler that is given the request's whole body. */
export type Serve = (request: IncomingMessage, body: Buffer, response: ServerResponse) => Promise<void> | void;

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
}

/** Starts a server for `handle`. If that throws, the answer is a 500, or is cut off if it has already begun. */
export function serve(handle: Serve, port = 0): Promise<Listening> {
  const server = createServer(async (request, response) => {
    try {
      await handle(request, await buffer(request), response);
    } catch (error) {
      if (response.headersSent) response.destroy();
      else sendJson(response, 500, { message: String(error) });
    }
  });
  return listenOnLoopback(server, port);
}
