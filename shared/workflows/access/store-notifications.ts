// What the App Store's and Google Play's notifications do. Neither creates a purchase or a snapshot.

import pLimit from 'p-limit';
import type { AppleNotification, AppleUpdate, SignedTransaction } from '../../contract/app-store.ts';
import { tokenKeyOf } from '../../contract/purchase-id.ts';
import type { Uses } from '../../ports/ports.ts';
import { applyAppleData } from '../../rules/access/app-store/proof.ts';
import type { BotsiState } from '../../rules/access/botsi/state.ts';
import { withNotification } from '../../rules/access/play-store/notification.ts';
import { keepAppleData } from './app-store/keep-data.ts';
import { updateBotsiState } from './botsi/update-state.ts';
import { needsReview, reviewProvisional } from './provisional-access.ts';
import { logUnsaved, type SnapshotPorts } from './request-sync.ts';

const USERS_AT_ONCE = 10;

type NotificationPorts = SnapshotPorts & Uses<'records' | 'tokenUsers' | 'appleData'>;

/** Changes the Botsi state of everyone who has the token. A profile that has it passes the change on to its user. */
async function changeUsersOf(
  ports: NotificationPorts,
  tokenKey: string,
  change: (state: BotsiState) => BotsiState,
): Promise<void> {
  async function changeUser(userKey: string): Promise<string | undefined> {
    const snapshot = await updateBotsiState(ports, { userKey }, change);
    if (needsReview(snapshot)) await reviewProvisional(ports, { userKey });
    return snapshot.linkedUserKey;
  }
  await pLimit(USERS_AT_ONCE).map(await ports.tokenUsers.usersOfToken(tokenKey), async (key) => {
    const linkedUserKey = await changeUser(key);
    if (linkedUserKey) await changeUser(linkedUserKey);
  });
}

async function applyAppleUpdate(ports: NotificationPorts, update: AppleUpdate): Promise<void> {
  const tokenKey = tokenKeyOf('app_store', update.originalId);
  const data = await keepAppleData(ports, update);
  await changeUsersOf(ports, tokenKey, (state) => applyAppleData(state, tokenKey, data));
}

/** A revocation that a caller sends counts at once, since Botsi may refuse that purchase. It never throws. */
export async function applySignedRevocation(
  ports: NotificationPorts,
  { originalId, transaction }: SignedTransaction,
): Promise<void> {
  if (transaction.revokedAt === null) return;
  await applyAppleUpdate(ports, { originalId, data: { transactions: [transaction] } }).catch(logUnsaved(ports));
}

/** It is safe to repeat, and throws unless all is stored. `body` is the request as Apple sent it. */
export async function handleAppleNotification(
  ports: NotificationPorts & Uses<'forwardQueue'>,
  { id, about }: AppleNotification,
  body: Buffer,
): Promise<void> {
  if (about) await applyAppleUpdate(ports, about);
  // Whoever it is forwarded to may forward it back.
  if (!ports.settings.appStore?.forwardUrl || (await ports.appleData.wasForwarded(id))) return;
  await ports.forwardQueue.send(id, body);
  await ports.appleData.recordForwarded(id);
}

/** The access worker makes the rechecks. */
export async function handleGoogleNotification(ports: NotificationPorts, token: string): Promise<void> {
  if (ports.settings.botsi.recheckSeconds === null) return;
  const tokenKey = tokenKeyOf('play_store', token);
  await changeUsersOf(ports, tokenKey, (state) => withNotification(state, tokenKey, ports.now()));
}
