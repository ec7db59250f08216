// Carries out what operators can do to purchases: replay one or many, dismiss one, or transfer its token. Each action
// is recorded in the purchase and in the user's history. No provider is called here: the retry worker makes any
// attempt.
//
// The parameter `found` is the purchase's current record as the route read it, and `by` is the operator.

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
/** How long a dismissal or transfer waits for an attempt in flight. With the default settings, a lease lasts 10 s. */
const LONGEST_WAIT_FOR_CALL_MS = 12 * SECOND;

type OperatorPorts = OwnershipPorts & Uses<'queue' | 'history'>;

/**
 * What came of an action. Apart from `done`, each outcome is a reason why it was not carried out. `wrong_status`: the
 * purchase is validated, and cannot be dismissed. `no_request`: release 0.1.0 validated it, and kept no request to
 * repeat. `another_users`: someone else owns its token. `not_transferable`: the settings leave this store's ownership
 * to the provider. `in_flight`: an attempt did not end in time. `gone`: the purchase has been erased.
 */
export type ActionResult =
  | { readonly outcome: 'done' | 'wrong_status'; readonly record: PurchaseRecord }
  | { readonly outcome: 'no_request' | 'another_users' | 'not_transferable' | 'in_flight' | 'gone' };

/**
 * Applies a change that makes a record pending, and returns the changed record. A validated `validation` record is
 * final, so the change then goes to the purchase's revalidation record, which is created if need be. Without a stored
 * request there is nothing to revalidate, and the validated record is returned as it is.
 */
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

/** Adds the action to the history of the purchase's user. A transfer also goes in the history of each former owner. */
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

/**
 * The steps after every action has been stored: logs it, adds it to the history, enqueues the purchase for its attempt
 * or its event, indexes it for the search by token, and tells the buyer's snapshot about it.
 */
async function completeAction(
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

/** Enqueues a purchase for an attempt now. A settled one is reopened, or revalidated if it was validated. */
export async function replayPurchase(ports: OperatorPorts, found: PurchaseRecord, by: Actor): Promise<ActionResult> {
  // The retry worker would reject another user's token too, but the operator should learn of it in the response.
  if (await belongsToAnother(ports, found)) return { outcome: 'another_users' };
  const record = await reopenWith(ports, found, (current, context) =>
    recordOperatorAction(replay(current, context), 'replayed', by.name, context.now),
  );
  if (!record) return { outcome: 'gone' };
  return record.request ? completeAction(ports, record, 'replayed', by) : { outcome: 'no_request' };
}

/**
 * Runs `act`, and repeats it on a freshly read record for as long as it returns `BUSY`. An action returns that while an
 * attempt is in flight, because the attempt may yet validate the purchase.
 */
async function whenNoCallInFlight(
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

/**
 * Rejects an undecided purchase, and ends any provisional access that it gave. A purchase that is rejected already also
 * counts as done, so that the request is safe to repeat.
 */
export function dismissPurchase(
  ports: OperatorPorts & ProvisionalPorts,
  found: PurchaseRecord,
  by: Actor,
): Promise<ActionResult> {
  return whenNoCallInFlight(ports, found, async (latest) => {
    const { before, after: record } = await updateRecord(ports, latest, (current, context) =>
      isLeased(current, context.now) ? current : dismiss(current, by.name, context),
    );
    if (!record) return { outcome: 'gone' };
    // If the record is still undecided, an attempt holds its lease, so the dismissal is tried again.
    if (isUndecided(record)) return BUSY;
    if (record.status === 'validated') return { outcome: 'wrong_status', record };
    if (record !== before) await completeAction(ports, record, 'dismissed', by);
    await applyProvisional(ports, record);
    return { outcome: 'done', record };
  });
}

/**
 * Gives the purchase's token to its user, whoever owned it, and replays the purchase. If the purchase is then rejected,
 * the former owner gets the token back.
 */
export async function transferPurchase(ports: OperatorPorts, found: PurchaseRecord, by: Actor): Promise<ActionResult> {
  if (ports.settings.ownership[found.store] !== 'first-user') return { outcome: 'not_transferable' };
  const leaseId = randomUUID();
  return whenNoCallInFlight(ports, found, async (latest) => {
    // The record is reopened under a lease. Otherwise the retry worker could reject the purchase as another user's
    // before the ownerships have moved.
    const leased = await reopenWith(ports, latest, (current, context) =>
      isLeased(current, context.now) ? current : takeLease(replay(current, context), leaseId, context),
    );
    if (!leased) return { outcome: 'gone' };
    if (!leased.request) return { outcome: 'no_request' };
    if (!holdsLease(leased, leaseId)) return BUSY;

    const { after: record } = await updateRecord(ports, await takeOverTokens(ports, leased), (current, { now }) =>
      recordOperatorAction(endLease({ ...current, lastError: null }, leaseId), 'transferred', by.name, now),
    );
    return record ? completeAction(ports, record, 'transferred', by) : { outcome: 'gone' };
  });
}

/**
 * Does one step of a bulk replay: replays the matching purchases on one page of the list, which is newest first.
 * `after` is the cursor from the step before, and `next` the one for the step after.
 */
export async function replayPage(
  ports: OperatorPorts & Uses<'purchaseIndex'>,
  filter: ReplayFilter,
  after: string | undefined,
  by: Actor,
): Promise<{ replayed: number; next: string | null }> {
  // A replayed purchase either keeps its position in the list or moves to the front, which the cursor has passed. So a
  // bulk replay never meets the same purchase twice.
  const groups = RECORD_KINDS.map((kind) => ({ kind, status: filter.status }));
  const page = await pageOfGroups(ports, groups, { limit: PAGE_SIZE, after });
  const matching = page.records.filter((record) =>
    isToBeReplayed({ ...toPurchase(record), actions: record.actions }, filter),
  );
  const results = await pLimit(REPLAYS_AT_ONCE).map(matching, (record) => replayPurchase(ports, record, by));
  return { replayed: results.filter(({ outcome }) => outcome === 'done').length, next: page.next };
}
