// Writes purchase records. Every workflow changes a record through here, so that two functions that work on the same
// purchase at once cannot overwrite each other's changes.

import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { type Runtime, ruleContextOf } from '../../ports/runtime.ts';
import type { PurchaseRecord, RecordKey } from '../../rules/purchases/purchase-record.ts';
import type { RuleContext } from '../../rules/rule-context.ts';
import { measureSettlement } from './metrics.ts';

/**
 * A record before and after an update. Both are the same object if nothing changed, and both are undefined if the
 * purchase has been erased. `before` alone is undefined if the update created the record.
 */
export interface RecordUpdate {
  readonly before: PurchaseRecord | undefined;
  readonly after: PurchaseRecord | undefined;
}

/**
 * A rule that works out the new record. It returns the same object if nothing changes, and may be run more than once.
 */
export type RecordChange = (record: PurchaseRecord, context: RuleContext) => PurchaseRecord;

function reportSettlement(runtime: Runtime, record: PurchaseRecord): void {
  const { id, kind, store, status, lastError } = record;
  runtime.log.info('Purchase settled', { purchase_id: id, kind, store, status, error_code: lastError?.error_code });
  measureSettlement(runtime, record);
}

/**
 * Creates or changes a record. `decide` works out the new record, which is stored only if nobody else has written
 * meanwhile. Otherwise the record is read again and `decide` is run again. `presumed` is the caller's best knowledge of
 * the record, or undefined if it probably does not exist, and saves a read when it is right.
 */
export function upsertRecord(
  ports: Uses<'records'>,
  key: RecordKey,
  presumed: PurchaseRecord | undefined,
  decide: (current: PurchaseRecord | undefined, context: RuleContext) => PurchaseRecord | undefined,
): Promise<RecordUpdate> {
  return retryOnConflict(`Purchase ${key.id}`, async (isFirstTry) => {
    const before = isFirstTry ? presumed : await ports.records.get(key);
    const context = ruleContextOf(ports);
    const decided = decide(before, context);
    if (decided === before || !decided) return { before, after: before };

    // A new record's revisions start from the clock, so they keep rising even if a purchase is erased and submitted
    // again.
    const after = { ...decided, revision: (before?.revision ?? context.now) + 1 };
    if (!(await ports.records.put(after, before))) return CONFLICT;
    if (before?.status === 'pending' && after.status !== 'pending') reportSettlement(ports, after);
    return { before, after };
  });
}

/** Changes a record that was just read or written. If the purchase has been erased since, it is not brought back. */
export function updateRecord(
  ports: Uses<'records'>,
  record: PurchaseRecord,
  change: RecordChange,
): Promise<RecordUpdate> {
  return upsertRecord(ports, record, record, (current, context) => current && change(current, context));
}
