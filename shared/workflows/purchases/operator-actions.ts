import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type { Actor } from '../../contract/identity.ts';
import type { Action } from '../../contract/purchase.ts';
import { isToBeReplayed, type ReplayFilter } from '../../contract/purchase-filters.ts';
import { SECOND } from '../../lib/time.ts';
import type { Uses } from '../../ports/ports.ts';
import { endLease, holdsLease, isLeased, takeLease } from '../../rules/purchases/lease.ts';
import { dismiss, recordOperatorAction, replay } from '../../rules/purchases/operator-action.ts';
import { isUndecided, type PurchaseRecord, RECORD_KINDS } from '../../rules/purchases/purchase-record.ts';
import { revalidationFrom } from '../../rules/purchases/state-machine.ts';
import { toPurchase } from '../../rules/purchases/to-purchase.ts';
import { applyProvisional, type ProvisionalPorts } from '../access/provisional-access.ts';
import { recordOpenPurchase } from '../access/purchase-effects.ts';
import { recordPurchaseAction } from '../history/record.ts';
import { BUSY, pollUntil } from '../poll.ts';
import { findPurchase, pageOfGroups } from './list-purchases.ts';
import { enqueuePurchase } from './queue-purchase.ts';
import { keepFindableByToken } from './search-by-token.ts';
import { belongsToAnother, type OwnershipPorts } from './token-ownership.ts';
import { takeOverTokens } from './transfer-token.ts';
import { type RecordChange, updateRecord, upsertRecord } from './update-record.ts';

const PAGE_SIZE = 100;
const REPLAYS_AT_ONCE = 10;
const LONGEST_WAIT_FOR_CALL_MS = 12 * SECOND;

type OperatorPorts = OwnershipPorts & Uses<'queue' | 'history'>;

export type ActionResult =
  | { readonly outcome: 'done' | 'wrong_status'; readonly record: PurchaseRecord }
  | { readonly outcome: 'no_request' | 'another_users' | 'not_transferable' | 'in_flight' | 'gone' };

/** Applies a change that makes a record pending. A validated `validation` record is final, so its revalidation gets the change. */
async function reopenWith(
  ports: OperatorPorts,
  found: PurchaseRecord,
  change: RecordChange,
): Promise<PurchaseRecord | undefined> {
  const isFinal = ({ kind, status }: PurchaseRecord): boolean => kind === 'validation' && status === 'validated';
  const { after } = await updateRecord(ports, found, (current, context) =>
    isFinal(current) ? current : change(current, context),
  );
  if (!after?.request || !isFinal(after)) return after;
  const revalidation = await upsertRecord(
    ports,
    { id: after.id, kind: 'revalidation' },
    undefined,
    (current, context) => change(current ?? revalidationFrom(after), context),
  );
  return revalidation.after;
}

/** A transfer goes in the history of each former owner too. */
function addToHistories(
  ports: OperatorPorts,
  record: PurchaseRecord,
  action: Action['action'],
  by: Actor,
): Promise<unknown> {
  const occasion = { by, at: Date.parse(record.actions.at(-1)?.at ?? '') || ports.now() };
  if (action !== 'transferred') return recordPurchaseAction(ports, record, action, occasion);
  const formerIds = [...new Set(record.transferredFrom.map(({ purchaseId }) => purchaseId))];
  return Promise.all([
    recordPurchaseAction(ports, record, 'transferred_in', occasion),
    ...formerIds.map((id) => recordPurchaseAction(ports, { ...record, id }, 'transferred_out', occasion)),
  ]);
}

async function finish(
  ports: OperatorPorts,
  record: PurchaseRecord,
  action: Action['action'],
  by: Actor,
): Promise<ActionResult> {
  ports.log.info(`Purchase ${action}`, { purchase_id: record.id, key_name: by.name });
  await Promise.all([
    addToHistories(ports, record, action, by),
    enqueuePurchase(ports, record),
    keepFindableByToken(ports, record),
    recordOpenPurchase(ports, record),
  ]);
  return { outcome: 'done', record };
}

/** Queues a purchase for now, reopening or revalidating it if need be. */
export async function replayPurchase(ports: OperatorPorts, found: PurchaseRecord, by: Actor): Promise<ActionResult> {
  // The worker would find this out too, but the operator should hear of it now.
  if (await belongsToAnother(ports, found)) return { outcome: 'another_users' };
  const record = await reopenWith(ports, found, (current, context) =>
    recordOperatorAction(replay(current, context), 'replayed', by.name, context.now),
  );
  if (!record) return { outcome: 'gone' };
  return record.request ? finish(ports, record, 'replayed', by) : { outcome: 'no_request' };
}

/** Repeats an action while a call in flight, which may yet validate the purchase, keeps it from happening. */
async function onceIdle(
  ports: OperatorPorts,
  found: PurchaseRecord,
  act: (record: PurchaseRecord) => Promise<ActionResult | typeof BUSY>,
): Promise<ActionResult> {
  const result = await pollUntil(ports, ports.now() + LONGEST_WAIT_FOR_CALL_MS, async (isFirstTry) => {
    const record = isFirstTry ? found : await findPurchase(ports, found.id);
    return record ? act(record) : ({ outcome: 'gone' } as const);
  });
  return result === BUSY ? { outcome: 'in_flight' } : result;
}

/** Rejects a pending or dead-lettered record. One that is rejected already is left so, which makes it safe to repeat. */
export function dismissPurchase(
  ports: OperatorPorts & ProvisionalPorts,
  found: PurchaseRecord,
  by: Actor,
): Promise<ActionResult> {
  return onceIdle(ports, found, async (latest) => {
    const { before, after: record } = await updateRecord(ports, latest, (current, context) =>
      isLeased(current, context.now) ? current : dismiss(current, by.name, context),
    );
    if (!record) return { outcome: 'gone' };
    if (isUndecided(record)) return BUSY;
    if (record.status === 'validated') return { outcome: 'wrong_status', record };
    if (record !== before) await finish(ports, record, 'dismissed', by);
    await applyProvisional(ports, record);
    return { outcome: 'done', record };
  });
}

/** Gives the purchase's token to its user, whoever had it, and replays the purchase. A rejection gives the token back. */
export async function transferPurchase(ports: OperatorPorts, found: PurchaseRecord, by: Actor): Promise<ActionResult> {
  if (ports.settings.ownership[found.store] !== 'first-user') return { outcome: 'not_transferable' };
  const leaseId = randomUUID();
  return onceIdle(ports, found, async (latest) => {
    // The lease keeps the worker from rejecting the purchase as another user's before the claims have moved.
    const leased = await reopenWith(ports, latest, (current, context) =>
      isLeased(current, context.now) ? current : takeLease(replay(current, context), leaseId, context),
    );
    if (!leased) return { outcome: 'gone' };
    if (!leased.request) return { outcome: 'no_request' };
    if (!holdsLease(leased, leaseId)) return BUSY;

    const { after: record } = await updateRecord(ports, await takeOverTokens(ports, leased), (current, { now }) =>
      recordOperatorAction(endLease({ ...current, lastError: null }, leaseId), 'transferred', by.name, now),
    );
    return record ? finish(ports, record, 'transferred', by) : { outcome: 'gone' };
  });
}

/** Replays the matching purchases on one page of the list, and says where the next page begins. */
export async function replayPage(
  ports: OperatorPorts & Uses<'purchaseIndex'>,
  filter: ReplayFilter,
  after: string | undefined,
  by: Actor,
): Promise<{ replayed: number; next: string | null }> {
  // A replayed purchase keeps its place or moves to the front, which the cursor has passed, so no run meets it twice.
  const groups = RECORD_KINDS.map((kind) => ({ kind, status: filter.status }));
  const page = await pageOfGroups(ports, groups, { limit: PAGE_SIZE, after });
  const matching = page.records.filter((record) =>
    isToBeReplayed({ ...toPurchase(record), actions: record.actions }, filter),
  );
  const results = await pLimit(REPLAYS_AT_ONCE).map(matching, (record) => replayPurchase(ports, record, by));
  return { replayed: results.filter(({ outcome }) => outcome === 'done').length, next: page.next };
}
