import { expect, test } from 'vitest';
import { deepDoctor } from '../support/doctor.ts';
import { eventually } from '../support/eventually.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';

const { gateway } = useGatewayWithReceiver({}, { endToEnd: true });

test('doctor --deep finds every bundle working', async () => {
  const examining = deepDoctor(gateway);
  // The doctor waits for a sweep, which by itself comes only once a minute.
  await eventually(async () => (await gateway.operate('GET', '/v1/status')).body.data.self_check);
  await gateway.local.lambda('sweep').invoke({});
  expect(await examining).toMatchObject({ code: 0, failures: [], ok: expect.arrayContaining(['routes', 'sweep']) });
});
