// Makes the HTTP connection pools for calls to AWS and to the providers. They are Node's keep-alive agents, changed so
// that they cope with Lambda freezing a function between invocations.

import type { Agent, ClientRequest } from 'node:http';
import type { Duplex } from 'node:stream';
import { SECOND } from './time.ts';

/** A connection that has been idle for longer than this is closed and not reused. */
const MAX_IDLE_MS = 10 * SECOND;

/**
 * Node calls an agent's `addRequest` with each new request, before it picks a connection. Its types omit that method.
 */
type Pool = Agent & { addRequest(request: ClientRequest, ...rest: unknown[]): void };

/** Closes the pool's idle connections, or only those that `which` selects. */
export function closeIdleConnections(pool: Agent, which: (socket: Duplex) => boolean = () => true): void {
  for (const socket of Object.values(pool.freeSockets).flat()) if (socket && which(socket)) socket.destroy();
}

/**
 * Makes a pool that keeps connections open between calls, but reuses one only if it has been idle for at most 10 s.
 * Lambda purges idle connections while a function is frozen, and a call on a purged one is reset or never answered.
 * `protocol` is Node's `http` or `https` module.
 * https://docs.aws.amazon.com/lambda/latest/dg/best-practices.html
 */
export function createConnectionPool(protocol: { Agent: typeof Agent }, maxSockets?: number): Agent {
  const pool = new protocol.Agent({ keepAlive: true, timeout: MAX_IDLE_MS, maxSockets }) as Pool;
  const idleSince = new WeakMap<Duplex, number>();
  pool.on('free', (socket: Duplex) => idleSince.set(socket, Date.now()));

  const addRequest = pool.addRequest.bind(pool);
  pool.addRequest = (request, ...rest) => {
    // The agent's own idle timer does not run while the function is frozen, so each request checks the clock as well.
    closeIdleConnections(pool, (socket) => Date.now() - (idleSince.get(socket) ?? 0) > MAX_IDLE_MS);
    // If a reused connection fails, close the other idle ones. Lambda purges them together, so a retry on the next one
    // would fail too.
    request.once('error', () => request.reusedSocket && closeIdleConnections(pool));
    addRequest(request, ...rest);
  };
  return pool;
}
