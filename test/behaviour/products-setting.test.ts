import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { bundleOptions } from '../../infra/bundling/options.ts';
import { arrangeProviders } from '../../local/providers.ts';
import { useGateway } from '../support/gateway.ts';
import { manyProducts } from '../support/products.ts';
import { HOUR } from '../support/test-gateway.ts';

const gateway = useGateway({ botsi: { products: manyProducts, recheckSeconds: null } });

/** Runs the module that every function gets its settings from, in one function's folder and with its environment. */
async function settingsSeenBy(name) {
  const { bundle, environment } = gateway.local.lambda(name).spec;
  const outfile = join(dirname(bundle), 'report-settings.cjs');
  const contents = `import { parentPort } from 'node:worker_threads';
    import { settings } from './shared/aws/environment.ts';
    parentPort.postMessage(settings);`;
  await build({ ...bundleOptions, entryPoints: [], stdin: { contents, resolveDir: process.cwd() }, outfile });
  const [settings] = await once(new Worker(outfile, { env: environment, execArgv: [] }), 'message');
  return settings;
}

test.each(['check-access', 'validate-apple', 'reconcile'])('%s gets all 200 products in a local run', async (name) => {
  expect((await settingsSeenBy(name)).botsi).toEqual({
    enabled: true,
    sharing: 'share',
    baseUrl: gateway.botsi.url,
    recheckSeconds: null,
    products: manyProducts,
  });
});

test('a purchase is validated with them in place', async () => {
  expect((await (await gateway.sale('app_store')).send()).body.purchase.status).toBe('validated');
});

const sample = { premium_monthly: { accessLevel: 'premium', days: 30 } };
const own = { coins: { accessLevel: null } };

test.each([
  [undefined, sample],
  [{ recheckSeconds: 5 }, sample],
  [{ products: {} }, {}],
  [{ products: own }, own],
  [{ baseUrl: 'http://127.0.0.1:1' }, {}],
  [{ enabled: false }, {}],
])('a local run with the Botsi settings %j maps %j', async (botsi, products) => {
  const { settings, simulators } = await arrangeProviders(
    { botsi },
    {},
    mkdtempSync(join(gateway.dataDir, 'other-')),
    gateway.local.clock,
  );
  await Promise.all(Object.values(simulators).map((simulator) => simulator.stop()));
  expect(settings.botsi.products).toEqual(products);
});

test("with recheckSeconds: null, not even Google's notification has Botsi asked", async () => {
  const sale = await gateway.sale('play_store');
  await sale.send();
  const pushed = await gateway.control('POST', 'botsi/store', {
    token: sale.token,
    event: 'refund',
    notify_gateway: 'play_store',
  });
  await gateway.advance(HOUR);
  expect([pushed.notification_status, sale.calls().length]).toEqual([204, 1]);
});
