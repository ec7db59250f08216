// `doctor --deep` must name whichever function is broken.
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { needs, secretsOf } from '../../infra/permissions.ts';
import { WORKERS } from '../../shared/contract/self-check.ts';
import { PROVIDERS } from '../../shared/contract/stores.ts';
import { deepDoctor, ROUTE_FUNCTIONS } from '../support/doctor.ts';
import { useGatewayWithReceiver } from '../support/gateway.ts';

const { gateway } = useGatewayWithReceiver();
const byUrl = () => ['--url', gateway.url, '--key', gateway.keys.operator];

const doctor = (options) => deepDoctor(gateway, options);

const breakFunction = (name) =>
  gateway.replaceInvoke(name, () => Promise.reject(new Error('The function cannot start')));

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
  const refuse = gateway.aws.iam.interceptor;
  const read = new Set();
  let wasSlow = false;
  gateway.aws.iam.interceptor = async (call, proceed) => {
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

describe.each(PROVIDERS)("when %s's secret is denied", (provider) => {
  const readers = Object.keys(needs).filter((name) => secretsOf(name).includes(provider));
  const denyTo = (names) =>
    gateway.refuse(
      ({ caller, service, resource }) =>
        names.includes(caller) && service === 'secretsmanager' && resource.toLowerCase().includes(provider),
    );
  const problem = `cannot read the secret with the key for ${provider}`;

  test.each(['reconcile', 'follow-access'])('names %s, though it has read the secret before', async (worker) => {
    expect((await doctor()).code).toBe(0);
    await gateway.advance(6);
    denyTo([worker]);
    const { code, failures, ok } = await doctor();
    expect([code, failures]).toEqual([1, [expect.objectContaining({ check: worker, detail: problem })]]);
    expect(ok).toContain('deliver-events');
  });

  test("names every route's function that needs it", async () => {
    const routes = readers.filter((name) => ROUTE_FUNCTIONS.includes(name));
    denyTo(routes);
    const { code, failures } = await doctor({ target: byUrl() });
    const { detail, fix } = failures.find(({ check }) => check === 'routes');
    expect([code, detail.split(':')[0].split(', ').sort()]).toEqual([1, routes.toSorted()]);
    expect([detail, fix]).toEqual([expect.stringContaining(problem), expect.stringContaining('policy')]);
  });
});

describe.each(WORKERS)('names %s', (worker) => {
  test.each([
    ['does not start', () => breakFunction(worker)],
    ['is denied its table', () => gateway.refuse(({ caller, service }) => caller === worker && service === 'dynamodb')],
  ])('when it %s', async (_, plantFault) => {
    plantFault();
    const { code, failures } = await doctor();
    expect([code, failures]).toEqual([1, [expect.objectContaining({ check: worker })]]);
  });
});
