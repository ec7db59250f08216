import { expect, test } from 'vitest';
import { runCli } from '../support/cli.ts';
import { useGateway } from '../support/gateway.ts';

const products = {
  monthly: { accessLevel: 'premuim', days: 30 },
  yearly: { accessLevel: 'premium', days: 366 },
  coins: { accessLevel: null },
};
const gateway = useGateway({ accessLevels: ['premium'], botsi: { products } });

test("a product's level that accessLevels lacks gets a warning at the start, and from a doctor that passes", async () => {
  const warning = 'botsi.products gives "premuim", which accessLevels does not list';
  expect(gateway.local.warnings).toEqual([expect.stringContaining(warning)]);
  const doctor = (...flags) => runCli(['doctor', '--data-dir', gateway.dataDir, ...flags]);
  expect(await doctor()).toMatchObject({ code: 0, stdout: expect.stringMatching(/^warning access levels: /m) });
  expect(JSON.parse((await doctor('--json')).stdout)).toContainEqual(
    expect.objectContaining({ result: 'ok', warning: true, detail: warning }),
  );
});
