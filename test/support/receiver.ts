import { Webhook } from 'standardwebhooks';
import { serve } from '../../local/http.ts';

/** A backend's endpoint. It verifies each event, and keeps each user's access event with the highest sequence. */
export class Receiver {
  secret;
  /** Sees each attempt first. It returns something truthy if it has taken over the answer. */
  misbehave;
  accepted = [];
  unverified = 0;
  access = new Map();
  #server;

  /** Gives its URL. */
  async start() {
    this.#server = await serve((request, body, response) => this.#receive(request, body, response));
    this.url = this.#server.url;
    return this.url;
  }

  #receive({ url, headers }, body, response) {
    const attempt = { url, headers, text: body.toString(), at: Date.now() };
    if (this.misbehave?.(attempt, response)) return;
    let event = null;
    try {
      event = new Webhook(this.secret).verify(attempt.text, headers);
    } catch {
      this.unverified++;
      response.writeHead(401).end();
      return;
    }
    this.accepted.push({ ...attempt, event });
    if (event.type === 'access.changed' && event.sequence > (this.access.get(event.customer_user_id)?.sequence ?? 0))
      this.access.set(event.customer_user_id, event);
    response.writeHead(204).end();
  }

  reset(secret) {
    this.#server.dropConnections();
    Object.assign(this, { secret, misbehave: undefined, accepted: [], unverified: 0, access: new Map() });
  }

  stop() {
    return this.#server?.stop();
  }
}

export async function startReceiver() {
  const receiver = new Receiver();
  await receiver.start();
  return receiver;
}
