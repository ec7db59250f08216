// The routes under `/_local/`, with which a developer or a test steers a local run: moving the clock, making a
// simulated provider fail, refunding a purchase at a simulated store, and so on. run.ts serves them on the same port as
// the gateway's API. They are never deployed.

import * as z from 'zod';
import { PROVIDERS } from '../shared/contract/stores.ts';
import { tryParseJson } from '../shared/lib/json.ts';
import { decodeText } from '../shared/lib/text-encoding.ts';
import { DAY, SECOND, toIso } from '../shared/lib/time.ts';
import type { LocalAws } from './aws/local-aws.ts';
import type { Clock } from './clock.ts';
import { type Serve, sendJson } from './http.ts';
import type { SimulatedProviders } from './providers.ts';
import type { WebhookTarget } from './simulated/adapty/webhooks.ts';
import { type Chain, signWith } from './simulated/app-store/chain.ts';
import type { Notified } from './simulated/store/notifications.ts';
import type { Purchase } from './simulated/store/purchase.ts';
import type { Timeline } from './timeline.ts';

export const CONTROL_PREFIX = '/_local/';

/** One request can move the clock by about ten years. */
const LONGEST_MOVE_SECONDS = (3660 * DAY) / SECOND;
const MOVE_RULE = `must be a number of seconds from 0 to ${LONGEST_MOVE_SECONDS}. Only a reset sets the clock back`;
const moveSchema = z.strictObject({ advance_seconds: z.number(MOVE_RULE).min(0).max(LONGEST_MOVE_SECONDS) });

const SIGN_ROUTE = 'POST app-store/sign';
const payloadSchema = z.looseObject({}, 'The body must be the JSON object to sign');

/** The parts of a local run that the routes act on. */
interface Controlled {
  readonly simulators: SimulatedProviders;
  readonly aws: LocalAws;
  readonly clock: Clock;
  readonly timeline: Timeline;
  /**
   * The certificates with which the simulated App Store signs, and which the local functions trust in place of Apple's.
   */
  readonly chain: Chain;
  /** Where the simulated Adapty posts its notifications, and with which key. */
  webhookTarget(): WebhookTarget;
  /** Posts Apple's or Google's notification about a purchase to the gateway, if a test has turned those on for it. */
  notify(purchase: Purchase): Promise<Notified | undefined>;
}

/**
 * Makes the HTTP handler for the routes. A route's result is sent as `{ data }`, except that the signing route's is
 * sent bare. Whatever a route throws is sent as a 400.
 */
export function controls({ simulators, aws, clock, timeline, chain, webhookTarget, notify }: Controlled): Serve {
  const routes = new Map<string, (input: unknown) => unknown>();
  const time = () => ({ now: toIso(clock.now()) });
  routes.set('POST reset', () => timeline.reset().then(time));
  routes.set('GET clock', time);
  routes.set('POST clock', (input) =>
    timeline.advance(Math.round(moveSchema.parse(input).advance_seconds * SECOND)).then(time),
  );
  routes.set('GET events', () => aws.events.purchases.values().map((message) => JSON.parse(message)));
  routes.set('GET access-events', () => aws.events.access.values().map((message) => JSON.parse(message)));
  for (const name of PROVIDERS) {
    const simulator = simulators[name];
    if (!simulator) continue;
    routes.set(`POST ${name}/faults`, (input) => simulator.fail(input));
    routes.set(`DELETE ${name}/faults`, () => simulator.heal());
    routes.set(`GET ${name}/ledger`, () => simulator.ledger.values());
    routes.set(`POST ${name}/store`, async (input) => {
      const summary = simulator.atStore(input);
      const purchase = simulator.store.find(summary.token);
      return { ...summary, ...(purchase && (await notify(purchase))) };
    });
    routes.set(`GET ${name}/store`, () => simulator.storePurchases());
  }
  routes.set(SIGN_ROUTE, (input) => ({ jws: signWith(chain, payloadSchema.parse(input)) }));
  const { adapty } = simulators;
  if (adapty) routes.set('POST adapty/webhooks', (input) => adapty.sendWebhook(input, webhookTarget()));

  return async (request, body, response) => {
    // A route's name is its method and its path, without the prefix, a trailing slash or the query string.
    const name = `${request.method} ${request.url?.slice(CONTROL_PREFIX.length).replace(/\/?(\?.*)?$/, '')}`;
    const route = routes.get(name);
    if (!route)
      return sendJson(response, 404, { error: `Under ${CONTROL_PREFIX} there are: ${[...routes.keys()].join(', ')}` });
    try {
      const input = body.length === 0 ? {} : tryParseJson(decodeText(body));
      if (input === undefined) throw new Error('The body is not valid JSON');
      const data = (await route(input)) ?? null;
      sendJson(response, 200, name === SIGN_ROUTE ? data : { data });
    } catch (error) {
      sendJson(response, 400, { error: error instanceof z.ZodError ? z.prettifyError(error) : String(error) });
    }
  };
}
