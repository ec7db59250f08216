// What the real provider clients make of each way in which a simulated provider can fail a validation. No gateway is
// involved.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, inject, test } from 'vitest';
import { startAdapty } from '../../local/simulated/adapty/server.ts';
import { startBotsi } from '../../local/simulated/botsi/server.ts';
import { settingsSchema } from '../../shared/contract/settings.ts';
import { readSubmission } from '../../shared/contract/submission.ts';
import { createAdaptyProvider } from '../../shared/providers/adapty/adapty-provider.ts';
import { createBotsiProvider } from '../../shared/providers/botsi/botsi-provider.ts';
import { createProviderApi } from '../../shared/providers/provider-api.ts';
import { providerFor, STORES, unique, validationFor } from '../support/requests.ts';

const dataDir = mkdtempSync(join(inject('scratch'), 'simulated-'));
const simulators = { adapty: await startAdapty(dataDir, Date), botsi: await startBotsi(dataDir, Date) };
afterAll(() => Promise.all(Object.values(simulators).map((simulator) => simulator.stop())));

function providerOf(name) {
  const { url, key } = simulators[name];
  const secretKey = { get: async () => key, refresh: async () => key };
  const noPause = { until: async () => 0, note: async () => undefined };
  const api = createProviderApi(name, secretKey, noPause, {
    settings: settingsSchema.parse({ [name]: { baseUrl: url } }),
  });
  return { adapty: createAdaptyProvider, botsi: createBotsiProvider }[name](api);
}

function validate(store, fault, waitMs) {
  const [name, token] = [providerFor(store), unique('sub_')];
  simulators[name].fail({ ...fault, match: token });
  const { request } = readSubmission[store](validationFor(store, 'user-123', token).body);
  return providerOf(name).validate(store, request, Date.now() + waitMs);
}

describe.each(STORES)('a %s purchase stays undecided', (store) => {
  test.each([
    ['500', { status: 500 }, 'unavailable', 500],
    ['408', { status: 408 }, 'unavailable', 408],
    ['429', { status: 429 }, 'unavailable', 429],
    ['a redirect', { mode: 'html', status: 302, headers: { Location: '/elsewhere' } }, 'unavailable', 302],
    ['200 with an HTML page', { mode: 'html' }, 'unavailable', 200],
    ['200 with {}', { mode: 'answer', body: {} }, 'unavailable', 200],
    ['200 with no body', { mode: 'answer' }, 'unavailable', 200],
    ["404 with a proxy's page", { mode: 'html', status: 404 }, 'unavailable', 404],
    ["400 with a proxy's JSON", { mode: 'answer', status: 400, body: { message: 'Bad Request' } }, 'unavailable', 400],
    ['with a reset after reading the request', { mode: 'reset' }, 'unavailable', null],
    ['401', { status: 401 }, 'configuration', 401],
    ['403', { status: 403 }, 'configuration', 403],
  ])('when the provider answers %s', async (_, fault, kind, status) => {
    expect(await validate(store, fault, 8000)).toMatchObject({ outcome: 'failure', error: { kind, status } });
  });

  test.each(['hang', 'stall'])('after a %s, at its deadline', async (mode) => {
    expect(await validate(store, { mode }, 100)).toMatchObject({
      outcome: 'failure',
      failure: { cause: 'timeout' },
      error: { kind: 'unavailable', status: null },
    });
  });
});
