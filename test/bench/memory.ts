import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { MEMORY_MB } from '../../infra/function.ts';
import { needs } from '../../infra/permissions.ts';
import { clientConfigFor } from '../../local/running-gateway.ts';
import { encodeMessage } from '../../shared/aws/message-format.ts';
import { operations } from '../../shared/contract/operations.ts';
import { startReceiver } from '../support/receiver.ts';
import { botsiProfileFor, inDays, oneTimeTransaction, validationFor } from '../support/requests.ts';
import { isolate } from './instance.ts';
import { paddleSale, round, waitFor, withGateway } from './support.ts';

const ROUNDS = 50;

/** One user's life, through every function. */
async function tour({ client, url, keys, lambda, aws }, sqs, index) {
  const sale = paddleSale(`${index}-`);
  const user = sale.customer_user_id;
  await client.createProfile(user, { installation_meta: { device_id: crypto.randomUUID() } });
  await client.updateProfile(user, { custom_attributes: [{ key: 'age', value: 30 }] });
  await client.validatePaddle(sale);
  await client.validateStripe({ customer_user_id: user, stripe_token: `sub_${index}` });
  await client.setTransaction(user, oneTimeTransaction());
  await client.grantAccess(user, { access_level_id: 'pro' });
  await client.revokeAccess(user, { access_level_id: 'pro' });
  await client.getProfile(user);
  await client.grantV1Access(user, 'pro', { duration_days: 1 });
  await client.listAccess(user);
  await client.checkAccessBatch([user, `visitor-${index}`], 'premium');
  await client.giveTemporaryAccess(user, 'gift', { expires_at: inDays(1) });
  await client.listTemporaryAccess(user);
  await client.endTemporaryAccess(user, 'gift');
  await (await fetch(`${url}/console`)).text();
  await fetch(url + operations['adapty-webhook'].path, {
    method: 'POST',
    headers: { Authorization: keys.webhook },
    body: JSON.stringify(sale),
  });

  await client.createBotsiProfile(botsiProfileFor(user));
  await client.addBotsiAttribute({ customerUserId: user, custom: { key: 'plan', value: 'monthly' } });
  await client.getPaywall({ customerUserId: user, placementId: 'home' });
  await client.sendEvents([
    {
      eventType: 'paywall_shown',
      customerUserId: user,
      paywallId: 1,
      placementId: 'home',
      isExperiment: true,
      aiPricingModelId: 1,
    },
  ]);
  await client.validateApple(validationFor('app_store', user, `${index}`).body);
  await client.validateGoogle(validationFor('play_store', user, `${index}`).body);
  for (const store of ['app_store', 'play_store'])
    await fetch(`${url}/_local/botsi/store`, {
      method: 'POST',
      body: JSON.stringify({ token: `${index}`, event: 'notify', notify_gateway: store }),
    });

  const { id } = (await client.validatePaddle({ ...sale, paddle_token: `txn_invalid_${index}` })).purchase;
  await client.getPurchase(id);
  await client.dismissPurchase(id);
  await client.replayPurchase(id);
  await client.replayPurchases({ status: 'rejected' });
  await client.listPurchases({ limit: 100 });
  // The token has an owner, so this is refused, and an operator then hands it over.
  await client.validatePaddle({ ...sale, customer_user_id: `heir-${index}` }).catch(() => undefined);
  const refused = (await client.searchPurchases(sale.paddle_token)).find(({ status }) => status === 'rejected');
  await client.transferPurchase(refused.id);
  await client.revealToken(id);
  await client.getHistory(user);
  await client.getIdentity();
  await client.republishEvents();
  await client.startSelfCheck();
  await client.getStatus();
  await lambda('sweep').invoke({});
  const QueueUrl = lambda('dead-letter').spec.environment.DEAD_LETTER_QUEUE_URL;
  await sqs.send(
    new SendMessageCommand({ QueueUrl, MessageBody: encodeMessage({ id, kind: 'validation', generation: 0 }) }),
  );
  await client.deleteProfile(user);
  await client.eraseUser(user, { force: true });
  if (aws.iam.denied.length > 0) throw new Error('A call was denied');
}

async function peakWithHeapOf(memoryMb) {
  const receiver = await startReceiver();
  return withGateway({ retry: { refusalWindowSeconds: 0 }, events: { url: receiver.url } }, async (gateway) => {
    receiver.secret = gateway.signingSecret;
    const functions = Object.keys(needs).map((name) => [name, isolate(gateway.lambda(name), memoryMb)]);
    const sqs = new SQSClient(clientConfigFor(gateway.aws.endpoint));
    try {
      for (let index = 0; index < ROUNDS; index++) await tour(gateway, sqs, index);
      const unused = () => functions.filter(([, { invocations }]) => invocations === 0).map(([name]) => name);
      await waitFor(() => unused().length === 0, 20_000).catch((cause) => {
        throw new Error(`The tour misses ${unused().join(', ')}`, { cause });
      });
    } finally {
      for (const [, each] of functions) each.stop();
    }
    const [[name, largest], [nextName, next]] = functions.sort(([, a], [, b]) => b.peakMb - a.peakMb);
    const detail = `${ROUNDS} users through every function; next is ${nextName} at ${round(next.peakMb, 0)} MB`;
    return {
      measure: `peak memory of any function (${name}), heap sized for ${memoryMb} MB`,
      value: round(largest.peakMb, 0),
      target: 128,
      detail,
    };
  }).finally(() => receiver.stop());
}

/** V8 lets garbage pile up to the heap that it is given, so the smaller heap shows what a function really needs. */
export const memory = async () => [await peakWithHeapOf(MEMORY_MB), await peakWithHeapOf(128)];
