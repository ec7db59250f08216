// How soon subscribers hear of a purchase, and what a "no" costs for a user who has bought a great deal.
import { purchaseIdOf, userKeyOf } from '../../shared/contract/purchase-id.ts';
import { startReceiver } from '../support/receiver.ts';
import { itemsReadBy } from './scale.ts';
import { interleave, median, paddleSale, round, timed, waitFor, withGateway } from './support.ts';

async function eventDelay() {
  const receiver = await startReceiver();
  const arrivals = new Map();
  receiver.misbehave = ({ text }) => void arrivals.set(JSON.parse(text).customer_user_id, performance.now());
  const delays = await withGateway({ events: { url: receiver.url } }, ({ client, signingSecret }) => {
    receiver.secret = signingSecret;
    return Array.fromAsync({ length: 22 }, async (_, index) => {
      const sale = paddleSale(index);
      await client.validatePaddle(sale);
      const answeredAt = performance.now();
      await waitFor(() => arrivals.has(sale.customer_user_id));
      return arrivals.get(sale.customer_user_id) - answeredAt;
    });
  }).finally(() => receiver.stop());
  // The first purchase starts the functions.
  const [, ...warm] = delays;
  const measure = "from a validation's answer to access.changed at the receiver, ms";
  return {
    measure,
    value: round(median(warm), 0),
    target: 1000,
    detail: `the slowest took ${round(Math.max(...warm), 0)} ms`,
  };
}

/** A user whose purchases are copies of one that was refunded. */
async function formerPayer({ client, dynamoDb, TableName, simulators }, count) {
  const { customer_user_id: user, paddle_token: token } = paddleSale(count);
  const { purchase } = await client.validatePaddle(paddleSale(count));
  simulators.adapty.atStore({ token, event: 'refund' });
  const Key = { pk: { S: `user#${userKeyOf(user)}` }, sk: { S: `purchase#${purchase.id.slice(-20)}` } };
  const { Item } = await dynamoDb.getItem({ TableName, Key });
  const { dueShard: _, dueSort: __, ...settled } = Item;
  for (let index = 1; index < count; index++) {
    const id = purchaseIdOf(userKeyOf(user), 'paddle', `${token}${index}`);
    await dynamoDb.putItem({ TableName, Item: { ...settled, id: { S: id }, sk: { S: `purchase#${id.slice(-20)}` } } });
  }
  return user;
}

function plainNo() {
  return withGateway({}, async (gateway) => {
    const check = async (user, options) => {
      if ((await gateway.client.checkAccess(user, 'premium', options)).active) throw new Error('The answer was yes');
    };
    const [few, many] = [await formerPayer(gateway, 5), await formerPayer(gateway, 5000)];
    await check(few, { noCache: true });
    const firstMs = await timed(() => check(many, { noCache: true }));
    const samples = await interleave(200, { few: () => timed(() => check(few)), many: () => timed(() => check(many)) });
    const [fewMs, manyMs] = [median(samples.few), median(samples.many)];
    const itemsFor = (user) => itemsReadBy(gateway, 'check-access', () => check(user));
    return [
      {
        measure: 'a plain no after 5,000 purchases, ratio to 5',
        value: round(manyMs / fewMs),
        target: 1.1,
        detail: `${round(manyMs, 1)} ms against ${round(fewMs, 1)} ms; the first after a send took ${round(firstMs, 0)} ms`,
      },
      {
        measure: 'items that it reads or writes',
        value: await itemsFor(many),
        target: await itemsFor(few),
        detail: 'the target is the count with 5',
      },
    ];
  });
}

export const access = async () => [await eventDelay(), ...(await plainNo())];
