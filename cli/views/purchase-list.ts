import type { Purchase } from '../../client/client.ts';
import { latestSubmission } from '../../shared/contract/purchase.ts';
import { type CsvCell, csvLine } from '../csv-line.ts';
import { cutToFit, fill } from '../layout.ts';
import { say, shortTime, write } from '../output.ts';
import { counted, nameOf } from './wording.ts';

const INDENT = '  ';
const LONGEST_STORE = 'play_store'.length;

function detailsOf(purchase: Purchase): string[] {
  const { revalidation, attempt_count, updated_at, refunded_at } = purchase;
  const error = latestSubmission(purchase).last_error;
  const details = [
    nameOf(purchase),
    counted(attempt_count, 'attempt'),
    `updated ${shortTime(updated_at)}`,
    refunded_at && `refunded ${shortTime(refunded_at)}`,
    revalidation && `revalidation ${revalidation.status}`,
    error && (error.error_code ?? `${error.kind}${error.status ? ` (${error.status})` : ''}`),
  ].filter((detail) => detail !== null);
  return details.map((detail, index) => cutToFit(detail, INDENT.length + 1) + (index < details.length - 1 ? ',' : ''));
}

/** A purchase's id takes more than half of a line, so its details go below it. */
export function printPurchaseList(purchases: readonly Purchase[]): void {
  for (const purchase of purchases)
    say(
      `${purchase.id}  ${purchase.store.padEnd(LONGEST_STORE)}  ${purchase.status}`,
      ...fill(detailsOf(purchase), INDENT),
    );
}

/** Scripts may read columns by position, so new ones go last. */
const CSV_COLUMNS: Record<string, (purchase: Purchase) => CsvCell> = {
  id: ({ id }) => id,
  store: ({ store }) => store,
  customer_user_id: ({ customer_user_id }) => customer_user_id,
  profile_id: ({ profile_id }) => profile_id,
  token_hint: ({ token_hint }) => token_hint,
  status: ({ status }) => status,
  revalidation: ({ revalidation }) => revalidation?.status,
  attempt_count: ({ attempt_count }) => attempt_count,
  created_at: ({ created_at }) => created_at,
  updated_at: ({ updated_at }) => updated_at,
  error_kind: (purchase) => latestSubmission(purchase).last_error?.kind,
  error_code: (purchase) => latestSubmission(purchase).last_error?.error_code,
  error_message: (purchase) => latestSubmission(purchase).last_error?.message,
  owner_customer_user_id: ({ owner }) => owner?.customer_user_id,
  owner_purchase_id: ({ owner }) => owner?.purchase_id,
  outcome: ({ outcome }) => outcome,
  product_id: ({ product_id }) => product_id,
  delayed_at: ({ delayed_at }) => delayed_at,
  environment: ({ environment }) => environment,
  quantity: ({ quantity }) => quantity,
  refunded_at: ({ refunded_at }) => refunded_at,
};

/** Writes each purchase as it arrives, so an export of any length takes little memory. */
export async function printPurchaseCsv(purchases: AsyncIterable<Purchase> | Iterable<Purchase>): Promise<void> {
  await write(csvLine(Object.keys(CSV_COLUMNS)));
  for await (const purchase of purchases)
    await write(csvLine(Object.values(CSV_COLUMNS).map((cellOf) => cellOf(purchase))));
}
