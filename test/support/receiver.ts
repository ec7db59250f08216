import { Webhook } from 'standardwebhooks';
import { serve } from '../../infra/local/http.ts';

/** A backend's endpoint. It verifies each event, and keeps each user's access event with the highest sequence. */
export async function startReceiver() {
  const server = await serve(async (request, body, response) => {
    const attempt = { url: request.url, headers: request.headers, text: body.toString(), at: Date.now() };
    if (receiver.misbehave?.(attempt, response)) return;
    let event: ReturnType<typeof JSON.parse>;
    try {
      event = new Webhook(receiver.secret).verify(attempt.text, attempt.headers);
    } catch {
      receiver.unverified++;
      response.writeHead(401).end();
      return;
    }
    receiver.accepted.push({ ...attempt, event });
    if (
      event.type === 'access.changed' &&
      event.sequence > (receiver.access.get(event.customer_user_id)?.sequence ?? 0)
    )
      receiver.access.set(event.customer_user_id, event);
    response.writeHead(204).end();
  });
  const receiver = {
    ...server,
    secret: undefined,
    /** Sees each attempt first. It returns something truthy if it has taken over the answer. */
    misbehave: undefined,
    accepted: [],
    unverified: 0,
    access: new Map(),
    reset(secret) {
      server.dropConnections();
      Object.assign(receiver, { secret, misbehave: undefined, accepted: [], unverified: 0, access: new Map() });
    },
  };
  return receiver;
}
