import { expect, test } from 'vitest';
import { useGateway } from '../support/gateway.ts';
import { DAY } from '../support/test-gateway.ts';

const gateway = useGateway({ access: { reconcile: false } });

test('with access.reconcile off, a lapse is published only once a check has found it', async () => {
  const { user, token, send } = await gateway.sale();
  gateway.adapty.atStore({ token, event: 'buy' });
  gateway.adapty.atStore({ token, event: 'cancel' });
  await send();
  await gateway.advance(40 * DAY);
  expect(gateway.accessEvents(user)).toHaveLength(1);
  await gateway.access(user);
  await gateway.advance(0);
  expect(gateway.accessEvents(user).map(({ levels }) => levels[0].active)).toEqual([true, false]);
});
