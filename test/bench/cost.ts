import { setTimeout as sleep } from 'node:timers/promises';
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startReceiver } from '../support/receiver.ts';
import { botsiProfileFor, validationFor } from '../support/requests.ts';
import { indexWrites, readUnits, writeUnits } from './capacity.ts';
import { paddleSale, round, waitFor, withGateway } from './support.ts';

/** US dollars a million: list prices in us-east-1, first tier. */
const PRICES = {
  apiRequests: 3.5,
  invocations: 0.2,
  gbSeconds: 13.33,
  writeUnits: 0.625,
  readUnits: 0.125,
  sqs: 0.4,
  sns: 0.5,
};
const FUNCTION_GB = 0.5;
/** Assumed, since local timings are not Lambda's. */
const SECONDS = { aws: 0.005, provider: 0.2, own: 0.005 };
const SYNC = 'the sync that publishes a change';
/** A user's month: one in ten pays, and 30 checks, of which these shares end each way. */
const EVERY_MONTH = {
  'Paddle validation': 0.1,
  [SYNC]: 0.1,
  'access check from the snapshot': 30 * 0.08,
  'access check that asks Adapty, yes': 30 * 0.02,
};
const MONTHS = {
  'without max-age': { ...EVERY_MONTH, 'access check that asks Adapty, no': 30 * 0.9 },
  'with max-age': { ...EVERY_MONTH, 'access check that asks Adapty, no': 30 * 0.18, 'no from the snapshot': 30 * 0.72 },
};

const tally = (requests) => ({
  calls: {},
  providerCalls: 0,
  indexUnits: 0,
  usage: { apiRequests: requests, invocations: requests, writeUnits: 0, readUnits: 0, sqs: 0, sns: 0 },
});

function unitsRead({ Item, Items = [Item], Responses }, input) {
  if (!Responses) return readUnits(Items, input.ConsistentRead);
  // A batch is charged item by item.
  return Object.entries(Responses)
    .flatMap(([table, items]) => items.map((item) => readUnits([item], input.RequestItems[table].ConsistentRead)))
    .reduce((total, units) => total + units, 0);
}

/**
 * Counts what the functions ask of AWS during `act`, and until the queues are empty. The sync's share is kept apart.
 */
async function usageOf(
  { aws, dynamoDb, TableName, simulators, lambda, template },
  act,
  { apiRequests = 1, splitsSync = true } = {},
) {
  const [own, sync] = [tally(apiRequests), tally(0)];
  const accessQueue = lambda('follow-access').spec.environment.ACCESS_QUEUE_URL;
  const providerCalls = () => simulators.adapty.calls.length + simulators.botsi.calls.length;
  const providerCallsBefore = providerCalls();
  const hasWebhook = template.resources('AWS::SNS::Subscription', {}).length > 0;
  let inQueue = 0;

  aws.iam.interceptor = async ({ caller, service, operation, input }, proceed) => {
    const isSync = caller === 'follow-access' || input.QueueUrl === accessQueue;
    const part = splitsSync && isSync ? sync : own;
    const { usage, calls } = part;
    if (operation === 'DeleteMessageBatch') {
      // Lambda's poller receives and deletes each message, at worst in a batch of one.
      usage.sqs += 2 * input.Entries.length;
      usage.invocations += input.Entries.length;
      inQueue -= input.Entries.length;
    }
    if (!aws.iam.permissions.has(caller) || service === 'secretsmanager') return proceed();
    // The sweep makes its reads every minute, whatever is due.
    if (caller === 'sweep' && service === 'dynamodb') return proceed();
    calls[operation] = (calls[operation] ?? 0) + 1;
    if (operation === 'SendMessage') inQueue++;
    if (operation === 'Publish' && hasWebhook) {
      // SNS sends it to the webhook's queue, and the function then waits for the backend as long as for a provider.
      usage.sqs++;
      part.providerCalls++;
      inQueue++;
    }
    if (service !== 'dynamodb') usage[service]++;
    if (!/^(Put|Update|Delete)Item$/.test(operation)) {
      const answer = await proceed();
      if (service === 'dynamodb') usage.readUnits += unitsRead(JSON.parse(answer.body), input);
      return answer;
    }
    const read = async () =>
      (await dynamoDb.getItem({ TableName, Key: input.Key ?? { pk: input.Item.pk, sk: input.Item.sk } })).Item;
    const [before, answer, after] = [await read(), await proceed(), await read()];
    usage.writeUnits += writeUnits(before, after);
    part.indexUnits += indexWrites(before, after);
    return answer;
  };
  await act();
  await waitFor(() => inQueue === 0, 60_000);
  aws.iam.interceptor = undefined;
  own.providerCalls += providerCalls() - providerCallsBefore;
  return { own, sync };
}

function priceOf({ usage, calls, providerCalls, indexUnits }) {
  const awsCalls = Object.values(calls).reduce((total, count) => total + count, 0);
  const seconds = awsCalls * SECONDS.aws + providerCalls * SECONDS.provider + usage.invocations * SECONDS.own;
  const dollars = Object.entries({ ...usage, gbSeconds: seconds * FUNCTION_GB }).reduce(
    (total, [name, units]) => total + units * PRICES[name],
    0,
  );
  const counted = Object.entries(calls).map(([operation, count]) => `${count} ${operation}`);
  return {
    dollars,
    detail: `${counted.join(', ')}; ${usage.writeUnits} write (${indexUnits} in indexes) and ${usage.readUnits} read units`,
  };
}

/** A Paddle renewal that nobody tells the gateway of, from the sweep that finds it to the last thing done about it. */
async function renewalCost(receiver) {
  return withGateway({ retry: { delaysSeconds: [1] }, events: { url: receiver?.url } }, async (gateway) => {
    if (receiver) receiver.secret = gateway.signingSecret;
    const sale = paddleSale(1);
    const atStore = (event) => gateway.simulators.adapty.atStore({ token: sale.paddle_token, ...event });
    const { expires_at } = atStore({ event: 'buy', expires_in_seconds: 8 });
    await gateway.client.validatePaddle(sale);
    await sleep(Date.parse(expires_at) + 100 - Date.now());
    atStore({ event: 'renew' });

    const { own } = await usageOf(gateway, () => gateway.sweep({}), { apiRequests: 0, splitsSync: false });
    const { dollars, detail } = priceOf(own);
    if (gateway.aws.events.access.values().length !== 2) throw new Error('The renewal was not published');
    const measure = `renewal found by the clock, ${receiver ? 'with' : 'without'} the webhook, USD a million`;
    return { measure, value: round(dollars), detail };
  });
}

export async function cost() {
  const receiver = await startReceiver();
  try {
    return [...(await requestCosts()), await renewalCost(), await renewalCost(receiver)];
  } finally {
    await receiver.stop();
  }
}

function requestCosts() {
  return withGateway({ retry: { delaysSeconds: [2] } }, async (gateway) => {
    const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.backend });
    const user = paddleSale(1).customer_user_id;
    await client.createBotsiProfile(botsiProfileFor('android'));
    const visitors = Array.from({ length: 100 }, (_, index) => `visitor-${index}`);
    await client.checkAccessBatch(visitors, 'premium');
    const acts = {
      'Paddle validation': () => client.validatePaddle(paddleSale(1)),
      revalidation: () => client.validatePaddle(paddleSale(1)),
      'Stripe validation': () =>
        client.validateStripe({
          customer_user_id: paddleSale(2).customer_user_id,
          stripe_token: 'sub_1Example000000000000000',
        }),
      'Google Play validation': () =>
        client.validateGoogle(validationFor('play_store', 'android', 'x'.repeat(150)).body),
      'access check from the snapshot': () => client.checkAccess(user, 'premium'),
      'access check that asks Adapty, yes': () => client.checkAccess(user, 'premium', { noCache: true }),
      'access check that asks Adapty, no': () => client.checkAccess(visitors[0], 'premium'),
      'no from the snapshot': () => client.checkAccess(visitors[0], 'premium', { maxAge: 3600 }),
      'batch of 100 users from their snapshots': () => client.checkAccessBatch(visitors, 'premium', { maxAge: 3600 }),
    };

    const prices = {};
    for (const [name, act] of Object.entries(acts)) {
      // Lets the cached circuit state lapse, so that its read is counted each time.
      await sleep(1100);
      const { own, sync } = await usageOf(gateway, act);
      prices[name] = priceOf(own);
      if (name === 'Paddle validation') prices[SYNC] = priceOf(sync);
    }
    const operations = Object.entries(prices).map(([name, { dollars, detail }]) => ({
      measure: `${name}, USD a million`,
      value: round(dollars),
      detail,
    }));
    const months = Object.entries(MONTHS).flatMap(([label, month]) => {
      const perUser = Object.entries(month).reduce((total, [name, times]) => total + times * prices[name].dollars, 0);
      return [10_000, 10_000_000].map((users) => ({
        measure: `requests of ${users.toLocaleString('en')} users ${label}, USD a month`,
        value: round((perUser * users) / 1e6),
      }));
    });
    return [...operations, ...months];
  });
}
