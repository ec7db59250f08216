// Adds entries to a user's history. There are two kinds: an action, which is something that a caller did, such as a
// grant or a replay, and a change of access or of renewal, which comes from an `access.changed` event.
//
// The history only explains what has already happened. So a failure to write an entry is logged, and never fails the
// action or the event that it describes.

import { randomUUID } from 'node:crypto';
import type { AnyHistoryEntry, HistoryEntry } from '../../contract/history.ts';
import type { Actor } from '../../contract/identity.ts';
import { userKeyInId } from '../../contract/purchase-id.ts';
import { redact } from '../../lib/redact.ts';
import { shortHash } from '../../lib/short-hash.ts';
import { toIso } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import type { LastEvent } from '../../rules/access/snapshot.ts';
import { position } from '../../rules/purchases/list-position.ts';
import type { PurchaseRecord } from '../../rules/purchases/purchase-record.ts';

export type HistoryPorts = Uses<'history'>;
/** What was done. `recordAction` adds the entry's id and time, and who did it and why. */
export type ActionDetails = Omit<HistoryEntry, 'id' | 'at' | 'by' | 'reason'>;

/**
 * Matches text that may be a token: Paddle's and Stripe's prefixed ids, Apple's long numbers, and Google's long
 * strings. An operator may quote a token in the reason for an action, and the history must not show it to other
 * readers.
 */
const LIKE_A_TOKEN = /\b(?:txn|sub|pi)_(?:\w{8,}|\w*\d\w*)|\b\d{14,}\b|[\w.-]{64,}/g;

/**
 * Writes one entry. Its id is made from `time` and `uniqueName`, so a second write with the same two adds no duplicate.
 */
async function addEntry(
  { history, log }: HistoryPorts,
  userKey: string,
  time: number,
  uniqueName: string,
  entry: Omit<AnyHistoryEntry, 'id' | 'at'>,
): Promise<void> {
  // Ids sort by time. Within one millisecond, an action (0) must come before a change (1) that it causes.
  const orderWithinMillisecond = Number(entry.by === undefined);
  const id = position(time, `${orderWithinMillisecond}${shortHash(uniqueName)}`);
  await history
    .put(userKey, { id, at: toIso(time), ...entry })
    .catch((error) => log.error('An entry could not be added to a history', error, { user_key: userKey }));
}

export interface ActionContext {
  /** The caller's key, with the reason that they gave, if any. */
  readonly by: Actor;
  /** When the action began, so that its entry comes before any change of access that it causes. */
  readonly at: number;
  /** The tokens that the action is about. They are not stored, but blanked out if the reason quotes them. */
  readonly tokens?: readonly string[] | undefined;
}

/** Records something that a caller did to a user. Tokens are blanked out of the caller's reason. */
export function recordAction(
  ports: HistoryPorts,
  userKey: string,
  details: ActionDetails,
  { by: { reason, ...by }, at, tokens = [] }: ActionContext,
): Promise<void> {
  return addEntry(ports, userKey, at, randomUUID(), {
    ...details,
    by,
    reason: redact(reason, tokens)?.replace(LIKE_A_TOKEN, '[redacted]'),
  });
}

/** Records something that a caller did to a purchase, such as a replay, in the history of its buyer. */
export function recordPurchaseAction(
  ports: HistoryPorts,
  { id, store, request }: Pick<PurchaseRecord, 'id' | 'store' | 'request'>,
  type: ActionDetails['type'],
  context: ActionContext,
): Promise<void> {
  return recordAction(
    ports,
    userKeyInId(id),
    { type, purchase_id: id, store },
    { ...context, tokens: request?.tokens },
  );
}

/**
 * Records each change of a level that an event brings. It is safe to repeat, as when the event is published again after
 * a crash, because each entry's id is made from the event's time and sequence and from the level.
 */
export async function recordChanges(
  ports: HistoryPorts,
  userKey: string,
  { changes = [], renewalChanges = [], occurredAt, sequence }: LastEvent,
): Promise<void> {
  await Promise.all([
    ...changes.map((change) =>
      addEntry(ports, userKey, occurredAt, `${sequence} ${change.access_level_id}`, {
        type: 'access_changed',
        ...change,
      }),
    ),
    ...renewalChanges.map((change) =>
      addEntry(ports, userKey, occurredAt, `renewal ${sequence} ${change.access_level_id}`, {
        type: 'renewal_changed',
        ...change,
      }),
    ),
  ]);
}
