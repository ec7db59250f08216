// Finds the refused purchases that a piece of news is about, and has them tried again.
// `rules/purchases/second-chance.ts` decides what the news does to one record. This file adds the two conditions that
// need other items: the store must not have revoked the purchase, and no other user may have its token.

import { tokenKeyInId, userKeyInId } from '../../contract/purchase-id.ts';
import type { Uses } from '../../ports/ports.ts';
import { isPurchaseRevoked } from '../../rules/access/app-store/transactions.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';
import { applyNews, isAffectedBy, type News } from '../../rules/purchases/second-chance.ts';
import { tokenKeysOf } from '../../rules/purchases/token-ownership.ts';
import { appleSays } from '../access/app-store/submitted-transaction.ts';
import { areOneBuyer } from '../access/botsi/link-profile.ts';
import { enqueueIfRescheduled } from './queue-purchase.ts';
import { keepFindableByToken, purchaseIdsUnder } from './search-by-token.ts';
import type { OwnershipPorts } from './token-ownership.ts';
import { updateRecord } from './update-record.ts';

export type SecondChancePorts = OwnershipPorts & Uses<'tokenUsers' | 'appleData' | 'googleVoids' | 'queue'>;

async function wasRevoked(ports: SecondChancePorts, record: PurchaseRecord): Promise<boolean> {
  if (record.store === 'app_store') return appleSays(ports, record, isPurchaseRevoked);
  return (await ports.googleVoids.get(tokenKeyInId(record.id))) !== undefined;
}

/**
 * Whether another user has validated the token, or is waiting to. A retry could take the purchase from them at Botsi.
 */
async function isAnotherUsers(ports: SecondChancePorts, record: PurchaseRecord): Promise<boolean> {
  // The first key is that of Google's token or Apple's original transaction, which all renewals share.
  const [tokenKey = ''] = tokenKeysOf(record);
  const userKey = userKeyInId(record.id);
  const ids = (await purchaseIdsUnder(ports, tokenKey)).filter((id) => userKeyInId(id) !== userKey);
  const others = await Promise.all(ids.map((id) => ports.records.get({ id, kind: 'validation' })));

  // A token's last validated user is kept for longer than their purchase's record.
  const lastValidatedUser = await ports.tokenUsers.getLastValidatedUser(tokenKey);
  const rivalKeys = [
    ...others.flatMap((other) => (other && other.status !== 'rejected' ? userKeyInId(other.id) : [])),
    ...(lastValidatedUser ? [lastValidatedUser.userKey] : []),
  ];
  return (await Promise.all(rivalKeys.map((key) => areOneBuyer(ports, key, userKey)))).includes(false);
}

/** Gives the news to one record after another, so that of two users who were refused one token, only one is tried. */
async function giveNews(
  ports: SecondChancePorts,
  records: readonly (PurchaseRecord | undefined)[],
  news: News,
): Promise<void> {
  const affected = records.filter((record) => record !== undefined).filter((record) => isAffectedBy(record, news));
  for (const record of affected.sort((a, b) => a.createdAt - b.createdAt)) {
    if ((await wasRevoked(ports, record)) || (await isAnotherUsers(ports, record))) continue;
    const update = await updateRecord(ports, record, (current, context) => applyNews(current, news, context));
    await enqueueIfRescheduled(ports, update);
    if (update.after && update.after !== update.before) await keepFindableByToken(ports, update.after);
  }
}

/** Tries again the purchases that Botsi has answered with a 404, now that their user's profile has been created. */
export async function retryAfterProfileCreated(
  ports: SecondChancePorts,
  userKey: string,
  except?: string,
): Promise<void> {
  const records = (await ports.records.ofUser(userKey)).filter(({ id }) => id !== except);
  await giveNews(ports, records, { kind: 'profile_created', id: String(ports.now()) });
}

/** Tries again the refused purchases of a token, now that its store has notified a payment. */
export async function retryAfterPayment(
  ports: SecondChancePorts,
  tokenKey: string,
  notificationId: string,
): Promise<void> {
  const ids = await purchaseIdsUnder(ports, tokenKey);
  const records = await Promise.all(ids.map((id) => ports.records.get({ id, kind: 'validation' })));
  await giveNews(ports, records, { kind: 'payment', id: notificationId });
}
