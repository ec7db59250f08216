import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { startReceiver } from './receiver.ts';
import { TestGateway } from './test-gateway.ts';

/** Settings that several files need. Tests of anything else use the defaults, and move the clock. */
export const NO_SANDBOX_AND_COINS = {
  access: { countSandbox: false },
  botsi: { products: { premium_monthly: { accessLevel: 'premium', days: 30 }, coins_100: { accessLevel: null } } },
};
export const FIRST_USER_AT_APPLE = { ownership: { app_store: 'first-user' } };

/** By their settings. They run until the worker ends. */
const gateways = new Map();

/** Whatever a test does, no call may be denied by a role, and no secret may be logged or published. */
async function checkAndReset(gateway) {
  const { aws, adapty, botsi, keys, tokens, logs } = gateway;
  const published = [...aws.published.values(), ...aws.publishedAccess.values()];
  const secrets = [...Object.values(keys), adapty?.key, botsi?.key, ...tokens];
  await gateway.reset();

  const output = [...logs.splice(0).map(({ line }) => line), ...published].join('\n');
  const denied = aws.denied.splice(0).map(({ caller, operation, resource }) => `${caller} ${operation} ${resource}`);
  expect({ denied, leaked: secrets.filter((secret) => secret && output.includes(secret)) }).toEqual({
    denied: [],
    leaked: [],
  });
}

/**
 * A gateway with every worker on, shared by all files that ask for the same settings. It is reset after each test, or
 * with `keepsState` only after the last, for tests that build on each other or run at once.
 */
export function useGateway(config = {}, { keepsState = false } = {}) {
  const key = JSON.stringify(config);
  const gateway = gateways.get(key) ?? new TestGateway(config);
  gateways.set(key, gateway);
  beforeAll(async () => {
    // The reset starts the sweep's minute afresh.
    await (gateway.local ? checkAndReset(gateway) : gateway.start());
  });
  (keepsState ? afterAll : afterEach)(() => checkAndReset(gateway));
  return gateway;
}

export const WEBHOOK_QUERY = 'token=query-secret';
const receiver = await startReceiver();

/** The same, with the webhook pointed at a receiver. Its URL is given as it might be pasted. */
export function useGatewayWithReceiver(options = {}) {
  const gateway = useGateway({ events: { url: ` ${receiver.url}/events?${WEBHOOK_QUERY}\n` } }, options);
  const resetReceiver = () => receiver.reset(gateway.local.signingSecret);
  beforeAll(resetReceiver);
  if (!options.keepsState) afterEach(resetReceiver);
  return { gateway, receiver };
}
