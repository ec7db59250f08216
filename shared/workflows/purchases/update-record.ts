import { CONFLICT, retryOnConflict } from '../../lib/retry-on-conflict.ts';
import type { Uses } from '../../ports/ports.ts';
import { type Runtime, ruleContextOf } from '../../ports/runtime.ts';
import type { PurchaseRecord, RecordKey } from '../../rules/purchases/purchase-record.ts';
import type { RuleContext } from '../../rules/rule-context.ts';
import { measureSettlement } from './metrics.ts';

/** Both are undefined for a purchase that has been erased, and the same object when nothing changed. */
export interface RecordUpdate {
  readonly before: PurchaseRecord | undefined;
  readonly after: PurchaseRecord | undefined;
}

export type RecordChange = (record: PurchaseRecord, context: RuleContext) => PurchaseRecord;

function reportSettlement(runtime: Runtime, record: PurchaseRecord): void {
  const { id, kind, store, status, lastError } = record;
  runtime.log.info('Purchase settled', { purchase_id: id, kind, store, status, error_code: lastError?.error_code });
  measureSettlement(runtime, record);
}

/**
 * The only way that a record is written: decide, then write if nobody else has, or else read and decide again.
 * `presumed` is the caller's best knowledge of the record, which saves a read when it is right.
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

    // Starting from the clock keeps revisions rising even when a purchase is erased and sent again.
    const after = { ...decided, revision: (before?.revision ?? context.now) + 1 };
    if (!(await ports.records.put(after, before))) return CONFLICT;
    if (before?.status === 'pending' && after.status !== 'pending') reportSettlement(ports, after);
    return { before, after };
  });
}

/** Changes a record that was just read or written. An erased purchase is not brought back. */
export function updateRecord(
  ports: Uses<'records'>,
  record: PurchaseRecord,
  change: RecordChange,
): Promise<RecordUpdate> {
  return upsertRecord(ports, record, record, (current, context) => current && change(current, context));
}
