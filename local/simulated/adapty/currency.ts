// The simulated Adapty's virtual currency routes, which server.ts calls: read a user's balances, list their
// transactions, and add or spend currency. A profile stores only the transactions, and a balance is read from the
// latest one.
import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { check, fieldError } from './errors.ts';
import { adaptyDate, type CurrencyTransaction, type Profile } from './profiles.ts';

/** The currencies' names, by code. Real ones are set up in Adapty's dashboard. The simulated Adapty has these two. */
const NAMES: Record<string, string> = { COINS: 'Coins', GEMS: 'Gems' };
/** For how long a repeated idempotency key counts as the same request: one hour. */
const IDEMPOTENCY_WINDOW_MS = 3_600_000;

const transactionSchema = z.object({
  items: z.array(z.object({ currency_code: z.string(), amount: z.int32() })).max(20),
  metadata: z.record(z.string().regex(/^[a-z\d_]{1,30}$/), z.string().max(200)).nullish(),
});
const historyQuery = z.object({
  currency_code: z.string().optional(),
  cursor: z.string().optional(),
  limit: z.coerce.number().int().min(1).max(100).default(50),
});

const balanceOf = ({ currencyTransactions = [] }: Profile, code: string): number =>
  currencyTransactions.flatMap(({ items }) => items).findLast((item) => item.currency_code === code)?.balance_after ??
  0;

const showBalance = (code: string, balance: number) => ({
  code,
  name: NAMES[code],
  balance,
  held: 0,
  available: balance,
});

export const listBalances = (profile: Profile, now: number): object => ({
  response_created_at: now,
  data: Object.keys(NAMES).map((code) => showBalance(code, balanceOf(profile, code))),
});

/** Gives one page of the profile's transactions, newest first. A cursor encodes the id of its page's first one. */
export function listTransactions({ currencyTransactions = [] }: Profile, query: URLSearchParams): object {
  const { currency_code, cursor, limit } = check(historyQuery, Object.fromEntries(query));
  const matching = currencyTransactions
    .filter(({ items }) => !currency_code || items.some((item) => item.currency_code === currency_code))
    .reverse();
  const start = cursor ? matching.findIndex(({ transaction_id }) => btoa(`${transaction_id}>`) === cursor) : 0;
  if (start < 0) throw fieldError('invalid_cursor', 'cursor', ['The cursor is not valid']);
  const next = matching[start + limit];
  return {
    data: matching
      .slice(start, start + limit)
      .map(({ idempotencyKey: _, ...shown }) => ({ ...shown, transaction_type: 'api_transaction' })),
    pagination: { next_cursor: next ? btoa(`${next.transaction_id}>`) : null },
  };
}

/** Adds a transaction to the profile, or throws Adapty's error for the first rule that it breaks. */
function apply(profile: Profile, body: unknown, idempotencyKey: string | undefined, now: number): CurrencyTransaction {
  const sent = check(transactionSchema, body, 422);
  const items = sent.items.map((item) => ({
    ...item,
    balance_after: balanceOf(profile, item.currency_code) + item.amount,
  }));
  const broken = Object.entries({
    empty_items: items.length === 0,
    unknown_currency: items.some(({ currency_code }) => !Object.hasOwn(NAMES, currency_code)),
    duplicate_currency: new Set(items.map(({ currency_code }) => currency_code)).size < items.length,
    amount_zero: items.some(({ amount }) => amount === 0),
    insufficient_balance: items.some(({ balance_after }) => balance_after < 0),
    balance_overflow: items.some(({ balance_after }) => balance_after >= 2 ** 31),
  }).find(([, isBroken]) => isBroken)?.[0];
  if (broken) throw fieldError(broken, 'items', [broken.replace('_', ' ')]);

  const created_at = adaptyDate(now);
  const transaction = {
    transaction_id: randomUUID(),
    items,
    metadata: sent.metadata ?? null,
    created_at,
    idempotencyKey,
  };
  profile.currencyTransactions = [...(profile.currencyTransactions ?? []), transaction];
  return transaction;
}

/**
 * Adds or spends currency, and gives the new balances. If the profile has used the same idempotency key within the
 * hour, the request changes nothing and gets the first request's answer again.
 */
export function transact(profile: Profile, body: unknown, idempotencyKey: unknown, now: number): object {
  const key = z.uuidv4().optional().safeParse(idempotencyKey);
  if (!key.success) throw fieldError('idempotency_key_invalid', null, ['Send a version 4 UUID']);
  const earlier = profile.currencyTransactions?.find(
    (each) => key.data && each.idempotencyKey === key.data && now - Date.parse(each.created_at) < IDEMPOTENCY_WINDOW_MS,
  );
  const { transaction_id, items } = earlier ?? apply(profile, body, key.data, now);
  return { transaction_id, balances: items.map((item) => showBalance(item.currency_code, item.balance_after)) };
}
