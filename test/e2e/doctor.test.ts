import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs } from '../../infra/permissions.ts';
import { WORKERS } from '../../shared/contract/self-check.ts';
import { playAccount } from '../support/aws-account.ts';
import { deepDoctor } from '../support/doctor.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { DAY } from '../support/test-gateway.ts';

const { gateway, receiver } = useGatewayWithReceiver();
const ROUTE_FUNCTIONS = Object.keys(needs).filter((name) => !WORKERS.includes(name));
const byUrl = () => ['--url', gateway.url, '--key', gateway.keys.operator];

const doctor = (options) => deepDoctor(gateway, options);

function replaceInvoke(name, replacement) {
  const lambda = gateway.local.lambda(name);
  const invoke = lambda.invoke.bind(lambda);
  lambda.invoke = (event) => replacement(() => invoke(event));
  onTestFinished(() => void Reflect.deleteProperty(lambda, 'invoke'));
}

const breakFunction = (name) => replaceInvoke(name, () => Promise.reject(new Error('The function cannot start')));

test('proves every function, four calls at a time, and leaves no purchase, no user and no write at a provider', async () => {
  const calls = { now: 0, most: 0, reached: new Set() };
  for (const name of ROUTE_FUNCTIONS)
    replaceInvoke(name, (invoke) => {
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

test("names every route's function when all of them are broken", async () => {
  for (const name of ROUTE_FUNCTIONS) breakFunction(name);
  const { code, failures } = await doctor();
  const named = failures
    .filter(({ check }) => check === 'routes')
    .flatMap(({ detail }) => detail.split(':')[0].split(', '));
  expect([code, named.sort()]).toEqual([1, ROUTE_FUNCTIONS.toSorted()]);
});

test('with only a URL, names the function that cannot read its keys, and not one whose read was once slow', async () => {
  gateway.refuse(({ caller, service }) => caller === 'send-events' && service === 'secretsmanager');
  const refuse = gateway.aws.interceptor;
  const read = new Set();
  let wasSlow = false;
  gateway.aws.interceptor = async (call, proceed) => {
    if (call.caller !== 'dismiss-purchase') return refuse(call, proceed);
    // A wrong key makes a function read its secret a second time, and it waits a second for that.
    if (read.has(call.resource) && !wasSlow) {
      wasSlow = true;
      await sleep(1500);
    }
    read.add(call.resource);
    return proceed();
  };
  const { failures, ok } = await doctor({ target: byUrl() });
  expect(failures).toMatchObject([{ check: 'routes', detail: expect.stringMatching(/^send-events: .*keys/) }]);
  expect([wasSlow, ok]).toEqual([true, expect.arrayContaining(['deliver-events'])]);
});

describe.each(WORKERS)('names %s', (worker) => {
  test.each([
    ['does not start', () => breakFunction(worker)],
    ['is denied its table', () => gateway.refuse(({ caller, service }) => caller === worker && service === 'dynamodb')],
  ])('when it %s', async (_, plantFault) => {
    plantFault();
    // The command waits until its time is up, and this is so that the other functions are sure to have answered by then.
    const others = WORKERS.filter(
      (each) => each !== worker && !(worker === 'follow-access' && each === 'deliver-events'),
    );
    replaceInvoke('get-status', async (invoke) => {
      const answeredIn = ({ body }) => JSON.parse(body).data.self_check.answered;
      const isWaiting =
        (await invoke()).statusCode === 200 && (await gateway.items()).some(({ temporaryAccess }) => temporaryAccess);
      if (isWaiting) await expect.poll(() => invoke().then(answeredIn)).toEqual(expect.arrayContaining(others));
      return invoke();
    });
    const { code, failures } = await doctor({ wait: 1 });
    expect([code, failures]).toEqual([1, [expect.objectContaining({ check: worker })]]);
  });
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
