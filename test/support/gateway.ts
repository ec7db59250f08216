// The one way to test the gateway's behaviour: start a gateway for a file or a `describe`, and call its HTTP API.

import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { localPlatform } from '../../local/platform.ts';
import { APP } from './apple.ts';
import { inProcessPlatform, isolateProcess } from './in-process/platform.ts';
import { Receiver } from './receiver.ts';
import { TestGateway } from './test-gateway.ts';

/** Settings that several files need. Each new set of settings costs the suite one synth. */
export const NO_SANDBOX_AND_COINS = {
  access: { countSandbox: false },
  botsi: { products: { premium_monthly: { accessLevel: 'premium', days: 30 }, coins_100: { accessLevel: null } } },
};
export const MOBILE = {
  appStore: APP,
  botsi: {
    products: {
      monthly: { accessLevel: 'premium', days: 30 },
      premium_monthly: { accessLevel: 'premium', days: 30 },
      pro_monthly: { accessLevel: 'pro', days: 30 },
      premium_lifetime: { accessLevel: 'premium', lifetime: true },
      coins_100: { accessLevel: null },
    },
  },
};
/** What the guide for mobile teams recommends. */
export const MOBILE_WITH_REFUNDS = { ...MOBILE, events: { refunds: true }, access: { unseenUsers: 'no' } };
export const FIRST_USER_AT_APPLE = { ownership: { app_store: 'first-user' } };
export const WEBHOOK_QUERY = 'token=query-secret';

/** Whatever a test does, no call may be denied by a role, and no secret may be logged or published. */
async function checkAndReset(gateway) {
  const { aws, adapty, botsi, keys, tokens, logs } = gateway;
  const published = [...aws.events.purchases.values(), ...aws.events.access.values()];
  const secrets = [...Object.values(keys), adapty?.key, botsi?.key, ...tokens];
  await gateway.reset();

  const output = [...logs.splice(0).map(({ line }) => line), ...published].join('\n');
  const denied = aws.iam.denied
    .splice(0)
    .map(({ caller, operation, resource }) => `${caller} ${operation} ${resource}`);
  expect({ denied, leaked: secrets.filter((secret) => secret && output.includes(secret)) }).toEqual({
    denied: [],
    leaked: [],
  });
}

/** A 503 says little by itself, so a test that fails also shows the last errors that the functions logged. */
function printErrors({ logs }) {
  const errors = logs.filter(({ line }) => /^Invocation failed|"level":"ERROR"/.test(line));
  for (const { name, line } of errors.slice(-5)) console.error(`[${name}] ${line}`);
}

/**
 * A gateway with every worker on. It starts before the first test, is reset after each, and stops after the last.
 *
 * - `config` holds its settings. It can be a function, for settings that name a server which must be started first.
 * - `endToEnd` runs the deployed bundles in threads, through the AWS SDK, the local table and real sockets, in real
 *   time. Without it the same handlers run in this process, which is many times quicker. `END_TO_END=1` turns it on for
 *   all.
 * - `keepsState` resets it only after the last test, for tests that build on each other.
 */
export function useGateway(config = {}, { endToEnd = Boolean(process.env.END_TO_END), keepsState = false } = {}) {
  const gateway = new TestGateway();
  let restoreProcess = null;
  beforeAll(async () => {
    if (!endToEnd) restoreProcess = isolateProcess();
    const settings = typeof config === 'function' ? await config() : config;
    await gateway.start(settings, endToEnd ? localPlatform : inProcessPlatform);
  });
  // Vitest runs the hooks that follow a test in reverse order, so the gateway stops last.
  afterAll(async () => {
    await gateway.local?.stop();
    await restoreProcess?.();
  });
  (keepsState ? afterAll : afterEach)(() => checkAndReset(gateway));
  afterEach(({ task }) => task.result?.state === 'fail' && printErrors(gateway));
  return gateway;
}

/** The same, with the webhook pointed at a receiver. Its URL is given as it might be pasted. */
export function useGatewayWithReceiver(config = {}, options = {}) {
  const receiver = new Receiver();
  const withReceiver = async () => ({
    ...config,
    events: { url: ` ${await receiver.start()}/events?${WEBHOOK_QUERY}\n` },
  });
  const gateway = useGateway(withReceiver, options);
  const resetReceiver = () => receiver.reset(gateway.local.signingSecret);
  beforeAll(resetReceiver);
  afterAll(() => receiver.stop());
  if (!options.keepsState) afterEach(resetReceiver);
  return { gateway, receiver };
}
