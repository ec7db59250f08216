import { ApiError } from '../../shared/contract/api-error.ts';
import { providerOf, type Store } from '../../shared/contract/stores.ts';
import { readSubmission, type Submission } from '../../shared/contract/submission.ts';
import { isJsonObject, type JsonObject } from '../../shared/lib/json.ts';
import { BadRow } from './bad-row.ts';
import { readFlag } from './cell-values.ts';
import { type Column, squash, TOKEN_COLUMNS, USER_COLUMNS } from './columns.ts';
import { parseJson } from './json-text.ts';
import { type Fields, type ReadRow, refuseFailedFormulas } from './row.ts';
import { tokenIn } from './token.ts';

/** The gateway answers a larger request with 413. */
const LARGEST_REQUEST_BYTES = 64 * 1024;

const storesByName = new Map<string, Store>([
  ['paddle', 'paddle'],
  ['stripe', 'stripe'],
  ...['appstore', 'macappstore', 'appleappstore', 'applestore', 'apple', 'ios'].map(
    (name) => [name, 'app_store'] as const,
  ),
  ...['playstore', 'googleplaystore', 'googleplay', 'google', 'android'].map((name) => [name, 'play_store'] as const),
]);

/** The columns that are sent as they stand, and that a spreadsheet may have taken for numbers. */
const ID_COLUMNS: Column[] = [
  ...USER_COLUMNS,
  'token',
  'paddle_token',
  'stripe_token',
  'transaction_id',
  'original_transaction_id',
];

/** Such as 2.0E+15, 2,000,000,123 or 2000000123.00. */
const REFORMATTED_NUMBER = /^(\d([.,]\d+)?E\+\d+|\d{1,3}([,.\s'’]\d{3}){2,}([.,]\d+)?|\d+[.,]0+)$/i;

export interface ImportedPurchase extends Submission {
  /** What the client sends to the gateway. */
  readonly body: JsonObject;
}

function refuseDamage(fields: Fields): void {
  if (JSON.stringify(fields).includes('\uFFFD')) {
    throw new BadRow(
      'the text is not UTF-8. Save the file as CSV UTF-8, or name its code page, as in --encoding windows-1252',
    );
  }
  for (const column of ID_COLUMNS) {
    const id = fields[column];
    if (typeof id !== 'object' && REFORMATTED_NUMBER.test(String(id)))
      throw new BadRow(
        `${column} is ${String(id).slice(0, 60)}: a spreadsheet took the id for a number, and may have lost digits. Export the column as text`,
      );
  }
}

/** A cell of JSON Lines can be an object, which is never a store's name or an environment. */
const asWord = (cell: unknown): string => (typeof cell === 'object' ? '' : squash(String(cell)));

/** The store that a row is for, or undefined if it names none that is known. */
export function storeIn({ fields, layout }: ReadRow, fallback: Store | undefined): Store | undefined {
  if (fields.store !== undefined) return storesByName.get(asWord(fields.store));
  return fields.paddle_token ? 'paddle' : fields.stripe_token ? 'stripe' : (fallback ?? layout.store);
}

function storeOf(row: ReadRow, fallback: Store | undefined): Store {
  const store = storeIn(row, fallback);
  if (store) return store;
  throw new BadRow(
    row.fields.store === undefined
      ? 'store is missing: add the column, or pass --store'
      : 'store must be paddle, stripe, app_store or play_store',
  );
}

/** CSV has only text, so numbers and Google's offer objects are read as JSON. */
function typed(fields: Fields, column: Column, what: string, fits: (value: unknown) => boolean): unknown {
  const cell = fields[column];
  const value = typeof cell === 'string' ? parseJson(cell, column) : cell;
  if (cell !== undefined && !fits(value)) throw new BadRow(`${column} must be ${what}`);
  return value;
}

function flag(fields: Fields, column: Column): boolean | undefined {
  if (fields[column] === undefined) return undefined;
  const value = readFlag(fields[column]);
  if (value === undefined) throw new BadRow(`${column} must be true or false`);
  return value;
}

function environmentOf(fields: Fields): string | undefined {
  if (fields.environment === undefined) {
    const isSandbox = flag(fields, 'is_sandbox');
    return isSandbox === undefined ? undefined : isSandbox ? 'sandbox' : 'production';
  }
  const environment = asWord(fields.environment);
  if (environment === 'production' || environment === 'sandbox') return environment;
  throw new BadRow('environment must be production or sandbox');
}

function botsiFields(fields: Fields): JsonObject {
  return {
    customerUserId: fields.customer_user_id,
    profileId: fields.profile_id,
    productId: fields.product_id,
    environment: environmentOf(fields),
    placementId: fields.placement_id,
    paywallId: typed(fields, 'paywall_id', 'a whole number', Number.isInteger),
    isExperiment: flag(fields, 'is_experiment'),
    aiPricingModelId: typed(fields, 'ai_pricing_model_id', 'a whole number', Number.isInteger),
  };
}

function bodyFor(store: Store, fields: Fields): JsonObject {
  const { customer_user_id } = fields;
  const token = tokenIn(store, fields);
  switch (store) {
    case 'paddle':
      return { customer_user_id, paddle_token: token };
    case 'stripe':
      return { customer_user_id, stripe_token: token };
    case 'app_store':
      // A past purchase is no new sale, and must start no trial.
      return {
        ...botsiFields(fields),
        transactionId: token,
        originalTransactionId: fields.original_transaction_id,
        signedTransaction: fields.signed_transaction,
        source: 'restore',
      };
    case 'play_store':
      return {
        ...botsiFields(fields),
        token,
        subscriptionOfferDetails: typed(fields, 'subscription_offer_details', 'a JSON object', isJsonObject),
        oneTimePurchaseOfferDetails: typed(fields, 'one_time_purchase_offer_details', 'a JSON object', isJsonObject),
      };
  }
}

/** The gateway leaves these checks to Botsi, whose refusal would come long after the import has ended. */
function googleFaults({ productId, subscriptionOfferDetails, oneTimePurchaseOfferDetails }: JsonObject): string[] {
  const faults = productId === undefined ? ['product_id is required'] : [];
  if (!subscriptionOfferDetails === !oneTimePurchaseOfferDetails)
    faults.push('exactly one of subscription_offer_details and one_time_purchase_offer_details is required');
  return faults;
}

/** The gateway names a request's fields, and the reader knows the file's columns. */
const inColumnNames = (message: string): string =>
  message.replaceAll('data.attributes.', '').replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function refusal(faults: string[], { placeholders, fields }: ReadRow, cause?: unknown): BadRow {
  const words = [...USER_COLUMNS, ...TOKEN_COLUMNS, 'original_transaction_id' as const, 'product_id' as const].flatMap(
    (column) => (column in fields ? [] : (placeholders[column]?.slice(0, 60) ?? [])),
  );
  const note = words.length > 0 ? ` (${[...new Set(words)].join(' and ')} is read as empty)` : '';
  return new BadRow(faults.join('; ') + note, { cause });
}

/** Checks a row by the gateway's own rules, so that a dry run finds what a real one would. Throws `BadRow`. */
export function purchaseIn(row: ReadRow, fallbackStore?: Store): ImportedPurchase {
  refuseDamage(row.fields);
  const store = storeOf(row, fallbackStore);
  if (providerOf(store) === 'botsi') refuseFailedFormulas(row, ['environment', 'is_sandbox']);
  const body = bodyFor(store, row.fields);
  const faults = store === 'play_store' ? googleFaults(body) : [];

  let sent: Submission;
  try {
    sent = readSubmission[store](body);
  } catch (cause) {
    throw cause instanceof ApiError ? refusal([inColumnNames(cause.message), ...faults], row, cause) : cause;
  }
  // The submission lacks the signed transaction, which counts towards the size too.
  if (Buffer.byteLength(sent.request.body + String(body.signedTransaction ?? '')) > LARGEST_REQUEST_BYTES)
    faults.push(`the purchase is larger than the ${LARGEST_REQUEST_BYTES / 1024} KB that the gateway takes`);
  if (faults.length > 0) throw refusal(faults, row);
  return { ...sent, body };
}
