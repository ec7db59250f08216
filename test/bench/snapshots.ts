// Users' snapshots as a local run really stores them, for the stub to serve.
import pLimit from 'p-limit';
import { userPartition } from '../../shared/aws/table/layout.ts';
import { userKeyOf } from '../../shared/contract/purchase-id.ts';
import { paddleSale, waitFor, withGateway } from './support.ts';

export const PAST_PURCHASES = 500;

const histories = {
  payer: ({ client }, user) => client.validatePaddle({ ...paddleSale(user), customer_user_id: user }),
  visitor: ({ client }, user) => client.createProfile(user, { installation_meta: { device_id: crypto.randomUUID() } }),
  async 'former-payer'({ client }, user) {
    await pLimit(4).map(Array(PAST_PURCHASES).keys(), (index) =>
      client.validatePaddle({ ...paddleSale(`${index}-`), customer_user_id: user }),
    );
    await client.revokeAccess(user, { access_level_id: 'premium' });
  },
};

/** The snapshot once the workers have nothing more to do for the user. */
async function settledSnapshot(gateway, user) {
  const { client, dynamoDb, TableName } = gateway;
  await histories[user](gateway, user);
  const Key = { pk: { S: userPartition(userKeyOf(user)) }, sk: { S: 'access' } };
  const read = async () => (await dynamoDb.getItem({ TableName, Key })).Item;
  await waitFor(async () => {
    const { active } = await client.checkAccess(user, 'premium', { noCache: true });
    const { accessFeed, allSettled, lookMark } = await read();
    const isIdle = !lookMark && (!accessFeed || accessFeed.M.isPublished.BOOL);
    return isIdle && (active || allSettled);
  }, 60_000);
  // The snapshot gives no "no" for two minutes after a revoke, which is not what is measured.
  const { adaptyChangeExpectedBy: _, ...item } = await read();
  return item;
}

/** By partition key. */
export function snapshotsOf(users) {
  return withGateway({ retry: { delaysSeconds: [1] } }, async (gateway) => {
    const items = await Promise.all(users.map((user) => settledSnapshot(gateway, user)));
    return new Map(items.map((item) => [item.pk.S, item]));
  });
}
