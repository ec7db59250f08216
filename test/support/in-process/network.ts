// HTTP without sockets. Node's own client and server run as always, with their parsers, headers and kept-alive
// connections, but their bytes go through a pair of streams. Virtual time needs this, because it cannot know whether
// anything is still on its way through a real socket.
import { once } from 'node:events';
import http from 'node:http';
import { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { vi } from 'vitest';
import { lettingTimePass, oneHop } from './virtual-time.ts';

const networkError = (code) => Object.assign(new Error(code), { code });

/** One end of a connection. It has those methods of a socket that Node's HTTP code and the simulated providers call. */
class MemorySocket extends Duplex {
  peer;

  #tellPeer(act) {
    void oneHop().then(() => this.peer && !this.peer.destroyed && act(this.peer));
  }

  _read() {}

  _write(chunk, _encoding, done) {
    this.#tellPeer((peer) => peer.push(chunk));
    done();
  }

  _final(done) {
    this.#tellPeer((peer) => peer.push(null));
    done();
  }

  _destroy(error, done) {
    this.#tellPeer((peer) => peer.destroy());
    done(error);
  }

  resetAndDestroy() {
    this.#tellPeer((peer) => peer.destroy(networkError('ECONNRESET')));
    this.destroy();
  }

  setTimeout() {}
  setNoDelay() {}
  setKeepAlive() {}
  ref() {}
  unref() {}
}

async function fetchOverHttp(url, init) {
  const sent = new Request(url, init);
  const body = Buffer.from(await sent.arrayBuffer());
  const options = { method: sent.method, headers: Object.fromEntries(sent.headers), signal: init?.signal };
  const [response] = await once(http.request(sent.url, { ...options, agent: false }).end(body), 'response');
  const received = await buffer(response);
  return new Response(received.length > 0 ? received : null, {
    status: response.statusCode,
    headers: response.headers,
  });
}

/**
 * Until the returned function is called, this process's HTTP servers listen in memory, and only those can be reached.
 */
export function startMemoryNetwork() {
  const servers = new Map();
  const ports = new WeakMap();
  let lastPort = 1024;

  function listen() {
    ports.set(this, ++lastPort);
    servers.set(
      lastPort,
      this.once('close', () => servers.delete(ports.get(this))),
    );
    process.nextTick(() => this.emit('listening'));
    return this;
  }

  function address() {
    return { address: '127.0.0.1', port: ports.get(this) };
  }

  function connect({ port }) {
    const [near, far] = [new MemorySocket(), new MemorySocket()];
    const server = servers.get(Number(port));
    if (server) {
      [near.peer, far.peer] = [far, near];
      server.emit('connection', far);
    } else void oneHop().then(() => near.destroy(networkError('ECONNREFUSED')));
    return near;
  }

  const replaced = [
    vi.spyOn(http.Server.prototype, 'listen').mockImplementation(listen),
    vi.spyOn(http.Server.prototype, 'address').mockImplementation(address),
    vi.spyOn(http.Agent.prototype, 'createConnection').mockImplementation(connect),
    // Node's `fetch` has a client of its own, which would open real sockets.
    vi.spyOn(globalThis, 'fetch').mockImplementation((url, init) => lettingTimePass(fetchOverHttp(url, init))),
  ];
  return () => {
    for (const each of replaced) each.mockRestore();
  };
}
