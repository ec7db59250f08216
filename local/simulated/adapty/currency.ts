import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { check, fieldError } from './errors.ts';
import { adaptyDate, type CurrencyTransaction, type Profile } from './profiles.ts';

/** Currencies are set up in Adapty's dashboard. The stand-in has these two. */
const NAMES: Record<string, string> = { COINS: 'Coins', GEMS: 'Gems' };
const KEY_REMEMBERED_MS = 3_600_000;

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

/** A key that the profile has used within the hour gets the first answer again, and changes nothing. */
export function transact(profile: Profile, body: unknown, idempotencyKey: unknown, now: number): object {
  const key = z.uuidv4().optional().safeParse(idempotencyKey);
  if (!key.success) throw fieldError('idempotency_key_invalid', null, ['Send a version 4 UUID']);
  const earlier = profile.currencyTransactions?.find(
    (each) => key.data && each.idempotencyKey === key.data && now - Date.parse(each.created_at) < KEY_REMEMBERED_MS,
  );
  const { transaction_id, items } = earlier ?? apply(profile, body, key.data, now);
  return { transaction_id, balances: items.map((item) => showBalance(item.currency_code, item.balance_after)) };
}
