// slow/doctor-faults.test.ts breaks each function in turn.
import { expect, test } from 'vitest';
import { WORKERS } from '../../shared/contract/self-check.ts';
import { playAccount } from '../support/aws-account.ts';
import { deepDoctor, ROUTE_FUNCTIONS } from '../support/doctor.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { DAY } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();

const doctor = (options) => deepDoctor(gateway, options);

test('proves every function, four calls at a time, and leaves no purchase, no user and no write at a provider', async () => {
  const calls = { now: 0, most: 0, reached: new Set() };
  for (const name of ROUTE_FUNCTIONS)
    gateway.replaceInvoke(name, (invoke) => {
      calls.reached.add(name);
      calls.most = Math.max(calls.most, ++calls.now);
      return invoke().finally(() => calls.now--);
    });
  await gateway.advance(DAY);

  expect(await doctor()).toMatchObject({
    code: 0,
    ok: expect.arrayContaining(['routes', 'made-up user', ...WORKERS]),
    skipped: ['alarms', 'alarm subscribers', 'Lambda concurrency'],
  });
  expect([[...calls.reached].sort(), calls.most]).toEqual([ROUTE_FUNCTIONS.toSorted(), 4]);
  await gateway.advance(0);
  expect([...new Set(receiver.accepted.map(({ event }) => event.levels.length))]).toEqual([1, 0]);
  expect(JSON.stringify(await gateway.items())).not.toMatch(/purchase-gateway-doctor|purchase#/);
  const providerCalls = [...gateway.adapty.calls, ...gateway.botsi.calls].map(({ route }) => route);
  expect(providerCalls.filter((route) => !/^GET |\/paywalls$/.test(route))).toEqual([]);
});

test('with a stack, asks AWS about alarms, subscribers and concurrency, and finds routes that should be gone', async () => {
  const { account, env } = await playAccount(gateway);
  const withStack = () => doctor({ target: ['--stack', 'shop'], env });
  const checks = ['alarms', 'alarm subscribers', 'Lambda concurrency'];
  expect(await withStack()).toMatchObject({ code: 0, ok: expect.arrayContaining(checks), skipped: [] });

  account.alarms.push({ AlarmName: 'sweep-stopped.shop', StateValue: 'ALARM' });
  Object.assign(account, { subscriptions: [{ SubscriptionArn: 'PendingConfirmation' }], concurrency: 10 });
  account.outputs[Object.keys(account.outputs).find((name) => name.includes('Parts'))] = 'adapty,botsi,appStore';
  expect((await withStack()).failures).toMatchObject([
    { detail: expect.stringMatching(/still routed: console$/), fix: expect.stringContaining('create-deployment') },
    { detail: 'these are on: sweep-stopped.shop' },
    { fix: expect.stringContaining('e-mail') },
    { detail: '10 unreserved, and the gateway needs 65 at least' },
  ]);

  account.isDenied = true;
  expect((await withStack()).skipped).toEqual(checks);
});
