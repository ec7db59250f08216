// Handles the notifications that the App Store and Google Play post about renewals, refunds and the like. The two
// functions that receive those notifications call it. A notification names a token and no user, so the gateway finds
// the token's users, and updates Botsi's part of each one's snapshot, since Botsi is the provider for both stores.
//
// - Apple signs its notifications, so their data is stored and believed.
// - Google's are unsigned, so they change no level by themselves, and only make a recheck at Botsi due.
//
// A notification also concerns the token's purchases: a refund is recorded in them, and a payment gives a refused one a
// second chance.
//
// A notification never creates a purchase or a snapshot, so a late one cannot bring back an erased user.

import pLimit from 'p-limit';
import type { AppleNotification, AppleUpdate, SignedTransaction } from '../../contract/app-store.ts';
import type { GoogleNotification } from '../../contract/play-store.ts';
import { tokenKeyOf } from '../../contract/purchase-id.ts';
import type { Uses } from '../../ports/ports.ts';
import { applyAppleData } from '../../rules/access/app-store/proof.ts';
import type { BotsiState } from '../../rules/access/botsi/state.ts';
import { withNotification } from '../../rules/access/play-store/notification.ts';
import { type RefundPorts, syncRefundsOfToken } from '../purchases/refunds.ts';
import { retryAfterPayment, type SecondChancePorts } from '../purchases/second-chance.ts';
import { keepAppleData } from './app-store/keep-data.ts';
import { updateBotsiState } from './botsi/update-state.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { logSnapshotNotSaved, type SnapshotPorts } from './request-sync.ts';

const USERS_AT_ONCE = 10;

type NotificationPorts = SnapshotPorts & RefundPorts & SecondChancePorts;

/**
 * Applies `change` to the Botsi state of every user of the token. Their provisional access is reviewed as well, because
 * a refund ends a grant that rests on the refunded transaction.
 */
async function updateUsersOfToken(
  ports: NotificationPorts,
  tokenKey: string,
  change: (state: BotsiState) => BotsiState,
): Promise<void> {
  async function updateUser(userKey: string): Promise<string | undefined> {
    const snapshot = await updateBotsiState(ports, { userKey }, change);
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    return snapshot.linkedUserKey;
  }
  // If a purchase named only a Botsi profile, the key is that profile's. The user who is linked to it has a copy of the
  // purchase, and so needs the same change.
  await pLimit(USERS_AT_ONCE).map(await ports.tokenUsers.usersOfToken(tokenKey), async (key) => {
    const linkedUserKey = await updateUser(key);
    if (linkedUserKey) await updateUser(linkedUserKey);
  });
}

/**
 * Stores what Apple has signed about one original transaction, and then copies it to its purchases and to the snapshots
 * of its users. In that order, a buyer whose purchase is being stored meanwhile either is found here or reads the data
 * afterwards.
 */
async function applyAppleUpdate(ports: NotificationPorts, update: AppleUpdate): Promise<void> {
  const tokenKey = tokenKeyOf('app_store', update.originalId);
  const data = await keepAppleData(ports, update);
  for (const { id } of update.data.transactions) await syncRefundsOfToken(ports, tokenKeyOf('app_store', id));
  await updateUsersOfToken(ports, tokenKey, (state) => applyAppleData(state, tokenKey, data));
}

/**
 * Applies a revocation, such as a refund, that shows in a signed transaction which the backend has submitted. It cannot
 * wait for the validation, because Botsi may refuse a revoked purchase. A failure is logged, and not thrown.
 */
export async function applySignedRevocation(
  ports: NotificationPorts,
  { originalId, transaction }: SignedTransaction,
): Promise<void> {
  if (transaction.revokedAt === null) return;
  await applyAppleUpdate(ports, { originalId, data: { transactions: [transaction] } }).catch(
    logSnapshotNotSaved(ports),
  );
}

/**
 * Applies a notification whose signature has been verified, and queues it for the setting `appStore.forwardUrl` if that
 * is set. `about` is its signed data, if it has any, and `body` is the request as Apple sent it.
 *
 * It throws unless everything is stored, so that Apple sends the notification again. It is safe to repeat.
 */
export async function handleAppleNotification(
  ports: NotificationPorts & Uses<'forwardQueue'>,
  { id, isPayment, about }: AppleNotification,
  body: Buffer,
): Promise<void> {
  if (about) await applyAppleUpdate(ports, about);
  if (about && isPayment) await retryAfterPayment(ports, tokenKeyOf('app_store', about.originalId), id);
  // A notification that has been forwarded is skipped. The receiver may forward it back, and it would go round for
  // ever.
  if (!ports.settings.appStore?.forwardUrl || (await ports.appleData.wasForwarded(id))) return;
  await ports.forwardQueue.send(id, body);
  await ports.appleData.recordForwarded(id);
}

/** Applies a notification from Google. It throws unless everything is stored, and is safe to repeat. */
export async function handleGoogleNotification(
  ports: NotificationPorts,
  { id, token, kind, occurredAt }: GoogleNotification,
): Promise<void> {
  const tokenKey = tokenKeyOf('play_store', token);
  if (kind === 'refund' || kind === 'revocation')
    await ports.googleVoids.save(tokenKey, { voidedAt: occurredAt, isRefund: kind === 'refund' });
  if (kind === 'refund') await syncRefundsOfToken(ports, tokenKey);
  if (kind === 'payment') await retryAfterPayment(ports, tokenKey, id);

  // The time of the notification makes a recheck due for each of the token's users, unless rechecks are turned off.
  if (ports.settings.botsi.recheckSeconds !== null)
    await updateUsersOfToken(ports, tokenKey, (state) => withNotification(state, tokenKey, ports.now()));
}
