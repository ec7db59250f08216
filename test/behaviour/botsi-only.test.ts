import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { MINUTE } from '../support/test-gateway.ts';

const gateway = useGateway({ adapty: { enabled: false } });

test('without Adapty, Botsi is rechecked through an account hold, an outage and the recovery', async () => {
  const sale = await gateway.sale('play_store');
  const check = async (headers) => (await gateway.access(sale.user, 'premium', headers)).body.data;
  await sale.send();

  gateway.botsi.atStore({ token: sale.token, event: 'account_hold' });
  expect(await check({ 'Cache-Control': 'no-cache' })).toMatchObject({ reason: 'expired', stale: false });
  gateway.botsi.atStore({ token: sale.token, event: 'renew' });
  await gateway.advance(5 * MINUTE);
  sale.fail({ status: 500, times: 1 });
  expect(await check()).toMatchObject({ reason: 'expired', stale: true });
  await gateway.advance(5 * MINUTE);
  expect(await check()).toMatchObject({ reason: 'unexpired', stale: false });
});
