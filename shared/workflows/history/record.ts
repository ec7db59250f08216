// Writes to a user's history. It only explains what has happened, so a failure here is logged and fails nothing.

import { randomUUID } from 'node:crypto';
import type { HistoryEntry } from '../../contract/history.ts';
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
export type ActionDetails = Omit<HistoryEntry, 'id' | 'at' | 'by' | 'reason'>;

/** Paddle's and Stripe's ids, Apple's, and Google's tokens. A reason may well quote one that was revealed. */
const LIKE_A_TOKEN = /\b(?:txn|sub|pi)_(?:\w{8,}|\w*\d\w*)|\b\d{14,}\b|[\w.-]{64,}/g;

async function record(
  { history, log }: HistoryPorts,
  userKey: string,
  time: number,
  identity: string,
  entry: Omit<HistoryEntry, 'id' | 'at'>,
): Promise<void> {
  // Within one millisecond, an action comes before the change that it causes.
  const id = position(time, `${Number(entry.type === 'access_changed')}${shortHash(identity)}`);
  await history
    .put(userKey, { id, at: toIso(time), ...entry })
    .catch((error) => log.error('An entry could not be added to a history', error, { user_key: userKey }));
}

export interface Occasion {
  readonly by: Actor;
  /** When the action began, which is before any change that it causes. */
  readonly at: number;
  /** The tokens that it is about, in case the reason quotes one. */
  readonly tokens?: readonly string[] | undefined;
}

export function recordAction(
  ports: HistoryPorts,
  userKey: string,
  details: ActionDetails,
  { by: { reason, ...by }, at, tokens = [] }: Occasion,
): Promise<void> {
  return record(ports, userKey, at, randomUUID(), {
    ...details,
    by,
    reason: redact(reason, tokens)?.replace(LIKE_A_TOKEN, '[redacted]'),
  });
}

export function recordPurchaseAction(
  ports: HistoryPorts,
  { id, store, request }: Pick<PurchaseRecord, 'id' | 'store' | 'request'>,
  type: ActionDetails['type'],
  occasion: Occasion,
): Promise<void> {
  return recordAction(
    ports,
    userKeyInId(id),
    { type, purchase_id: id, store },
    { ...occasion, tokens: request?.tokens },
  );
}

/** It is safe to repeat. */
export async function recordChanges(
  ports: HistoryPorts,
  userKey: string,
  { changes = [], occurredAt, sequence }: LastEvent,
): Promise<void> {
  await Promise.all(
    changes.map((change) =>
      record(ports, userKey, occurredAt, `${sequence} ${change.access_level_id}`, {
        type: 'access_changed',
        ...change,
      }),
    ),
  );
}
