// The methods with which a test controls the gateway that `startLocalGateway` gave it, such as moving the clock or
// making a provider fail. Each is an HTTP call to one of the local run's control routes, under /_local/.
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import * as z from 'zod/mini';
import { parseSettings } from '../../infra/parse-settings.ts';
import type { Duration, LocalGateway, StandInControls } from './types.ts';

type Controls = Pick<
  LocalGateway,
  'adapty' | 'botsi' | 'appStore' | 'reset' | 'now' | 'advanceClock' | 'events' | 'accessEvents'
>;

/** A control route answers with an error or with data, except that `app-store/sign` answers with a signature (JWS). */
const answerSchema = z.union([
  z.object({ error: z.string() }),
  z.object({ jws: z.string() }),
  z.object({ data: z.unknown() }),
]);
const timeSchema = z.object({ now: z.coerce.date() });
const durationPart = z._default(z.number(), 0);
const durationSchema = z.strictObject({
  days: durationPart,
  hours: durationPart,
  minutes: durationPart,
  seconds: durationPart,
});

function secondsIn(duration: Duration): number {
  const { days, hours, minutes, seconds } = parseSettings(
    durationSchema,
    duration,
    'A duration is an object with days, hours, minutes or seconds',
  );
  return ((days * 24 + hours) * 60 + minutes) * 60 + seconds;
}

/** Makes the controls for the local run at `url`. */
export function controlsAt(url: string): Controls {
  // The call uses `node:http` instead of `fetch`. A test may have mocked `fetch`, and `fetch` would time out while it
  // waited for a long move of the clock.
  async function call<Data>(method: string, route: string, body?: object): Promise<Data> {
    const sent = request(`${url}/_local/${route}`, { method, agent: false }).end(JSON.stringify(body));
    const [response] = await once(sent, 'response');
    const answer = answerSchema.parse(await json(response));
    if ('error' in answer) throw new Error(`${method} /_local/${route} failed: ${answer.error}`);
    return ('jws' in answer ? answer.jws : answer.data) as Data;
  }

  const simulator = (provider: string): StandInControls => ({
    addFault: async (fault) => void (await call('POST', `${provider}/faults`, fault)),
    clearFaults: async () => void (await call('DELETE', `${provider}/faults`)),
    atStore: (event) => call('POST', `${provider}/store`, event),
    storePurchases: () => call('GET', `${provider}/store`),
    ledger: () => call('GET', `${provider}/ledger`),
  });

  return {
    adapty: { ...simulator('adapty'), sendWebhook: (event) => call('POST', 'adapty/webhooks', event) },
    botsi: simulator('botsi'),
    appStore: { sign: (payload) => call('POST', 'app-store/sign', payload) },
    reset: async () => void (await call('POST', 'reset')),
    now: async () => timeSchema.parse(await call('GET', 'clock')).now,
    advanceClock: async (by) => timeSchema.parse(await call('POST', 'clock', { advance_seconds: secondsIn(by) })).now,
    events: <Event>() => call<Event[]>('GET', 'events'),
    accessEvents: () => call('GET', 'access-events'),
  };
}
