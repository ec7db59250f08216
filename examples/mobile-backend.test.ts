// Plays a customer's life against mobile-backend.ts and a local gateway, in both stores. Run it with `node --test`.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { after, beforeEach, test } from 'node:test';
import { type LocalGateway, startLocalGateway } from 'purchase-gateway/testing';
import { createBackend } from './mobile-backend.ts';

const backend = createBackend(() => ({
  url: gateway.url,
  key: gateway.keys.backend,
  signingSecret: gateway.signingSecret ?? '',
}));
await once(backend.listen(0, '127.0.0.1'), 'listening');
const backendUrl = `http://127.0.0.1:${(backend.address() as AddressInfo).port}`;

const gateway: LocalGateway = await startLocalGateway({
  configFile: join(import.meta.dirname, 'mobile-gateway.json'),
  config: { events: { url: `${backendUrl}/events` } },
});

beforeEach(() => gateway.reset());
after(async () => {
  await gateway.stop();
  backend.close();
});

const PRICE = { priceAmountMicros: 9_990_000, currencyCode: 'USD' };
const MONTHLY = { ...PRICE, billingPeriod: 'P1M', recurrenceMode: 1, billingCycleCount: 0 };

/** Stands for the app on one customer's phone. */
function appOf(user: string, store: 'app_store' | 'play_store') {
  async function call(path: string, body?: object): Promise<Record<string, unknown>> {
    const request = { method: body ? 'POST' : 'GET', headers: { 'X-User': user }, body: JSON.stringify(body) };
    const response = await fetch(backendUrl + path, request);
    assert.ok(response.ok, `${path} answered ${response.status}`);
    return response.status === 204 ? {} : ((await response.json()) as Record<string, unknown>);
  }

  /** Pays at the simulated store, which notifies the gateway from then on, and sends the purchase to the backend. */
  async function buy(productId: string, token: string) {
    const sold = await gateway.botsi.atStore({ event: 'buy', token, product_id: productId, notify_gateway: store });
    const apple = { transactionId: token, originalTransactionId: token, signedTransaction: sold.signed_transaction };
    const offer = productId.startsWith('coins')
      ? { oneTimePurchaseOfferDetails: PRICE }
      : { subscriptionOfferDetails: { basePlanId: 'monthly', pricingPhases: [MONTHLY] } };
    return call('/purchases', { store, productId, ...(store === 'app_store' ? apple : { token, ...offer }) });
  }

  return {
    buy,
    signUp: () =>
      call('/sign-up', {
        country: 'US',
        device: 'Phone',
        os: '19',
        platform: store === 'app_store' ? 'ios' : 'android',
      }),
    account: () => call('/account'),
  };
}

for (const store of ['app_store', 'play_store'] as const) {
  test(`${store}: a customer signs up and pays in an outage, renews for a year, and cancels`, async () => {
    const app = appOf(`ada-${store}`, store);
    const token = '2000000001';
    await gateway.botsi.addFault({ status: 500 });
    await app.signUp();
    assert.equal((await app.buy('premium_monthly', token)).outcome, 'confirming');
    await gateway.advanceClock({ hours: 2 });
    assert.equal((await app.account()).premium, true);

    await gateway.botsi.clearFaults();
    await gateway.advanceClock({ days: 365 });
    assert.match(String((await app.account()).status), /^Renews on/);

    await gateway.botsi.atStore({ event: 'cancel', token });
    await gateway.advanceClock({ minutes: 1 });
    assert.match(String((await app.account()).status), /^Ends on/);
    await gateway.advanceClock({ days: 31 });
    assert.equal((await app.account()).premium, false);

    // She lost access once, at the very end.
    const hadAccess = (await gateway.accessEvents()).map(({ levels }) => levels.some(({ active }) => active));
    assert.equal(hadAccess.indexOf(false), hadAccess.length - 1);
  });

  test(`${store}: coins are credited once, and taken back after a refund`, async () => {
    const app = appOf(`bob-${store}`, store);
    await app.signUp();
    for (const token of ['2000000002', '2000000003']) await app.buy('coins_100', token);
    await gateway.advanceClock({ minutes: 1 });
    assert.equal((await app.account()).coins, 200);

    await gateway.botsi.atStore({ event: 'refund', token: '2000000002' });
    await gateway.advanceClock({ minutes: 1 });
    assert.equal((await app.account()).coins, 100);
  });
}
