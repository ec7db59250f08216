// What the snapshot keeps of Botsi's answers about a user.

import * as z from 'zod/mini';
import { appleDataSchema } from '../../../contract/app-store.ts';
import { STORES } from '../../../contract/stores.ts';
import { type Level, levelSchema } from '../level.ts';

const maybeTime = z.optional(z.number());

/** What answers that list no levels have said about one token. `botsi.products` turns this into levels. */
const paymentSchema = z.object({
  /** For each product, when a caller last submitted it and Botsi answered `paid: true`. For a Google token, also when that was first. */
  periods: z.array(z.object({ productId: z.nullable(z.string()), from: z.number(), firstFrom: maybeTime })),
  /** Hashes of the Apple transactions that have each started a period. */
  counted: z.array(z.string()),
  /** When it was submitted, if the token's first validation was no restore, and was answered `paid: false`. */
  trialFrom: maybeTime,
  lastPaidAt: maybeTime,
  lastUnpaidAt: maybeTime,
});

export type Payment = z.infer<typeof paymentSchema>;

const appleProofSchema = z.object({
  /** Why Apple's data counts for this user: they submitted a signed transaction, or it lists one that Botsi validated for them. */
  proof: z.nullable(z.enum(['signed', 'matched'])),
  /** The latest transactions for which Botsi said paid, or else reported a level of the product that the caller named. */
  paid: z.array(z.object({ id: z.string(), reportedProductId: z.optional(z.string()) })),
  /** The latest refund that Botsi reported for it. Botsi's list has one entry for each level, and so forgets. */
  reportedRefund: z.optional(z.object({ level: levelSchema, asOf: z.number() })),
  data: appleDataSchema,
});

export type AppleProof = z.infer<typeof appleProofSchema>;

/** One Google token, or one Apple original transaction, through all its renewals. */
export const botsiPurchaseSchema = z.object({
  tokenKey: z.string(),
  store: z.enum(STORES),
  productId: z.nullable(z.string()),
  environment: z.nullable(z.string()),
  /** The request itself shows that it is a subscription. */
  isSubscription: z.boolean(),
  /** The request to send again when Botsi is to be asked about it. */
  request: z.optional(z.object({ body: z.string(), tokens: z.array(z.string()) })),
  submittedAt: z.number(),
  asOf: z.number(),
  /** Absent when Botsi's answer about it lists the user's levels. */
  payment: z.optional(paymentSchema),
  /** When Botsi refused a recheck with it. */
  refusedAt: maybeTime,
  /** When Botsi transferred it to another user. */
  transferredAt: maybeTime,
  /** When Google said that something had happened to it. */
  notifiedAt: maybeTime,
  apple: z.optional(appleProofSchema),
});

export type BotsiPurchase = z.infer<typeof botsiPurchaseSchema>;

/** The latest time that an access check or a sync rechecked the user. */
export const recheckSchema = z.object({
  startedAt: z.number(),
  /** Set until the call has ended: the moment by which it must have. */
  endsBy: maybeTime,
  failure: z.optional(z.string()),
});

type Recheck = z.infer<typeof recheckSchema>;

/** The user's levels, from the latest Botsi answer that listed them. */
export interface LevelList {
  readonly asOf: number;
  readonly receivedAt: number;
  readonly levels: readonly Level[];
}

export interface BotsiState {
  /** Rises with every write. */
  readonly savedAt: number;
  readonly levelList?: LevelList | undefined;
  readonly purchases: readonly BotsiPurchase[];
  /** Products that the user has bought only in the sandbox. */
  readonly sandboxProducts: readonly string[];
  /** When release 0.1.0 stored a `paid: true`. It kept neither the product nor the request. */
  readonly unnamedPurchaseAt?: number | undefined;
  readonly recheck?: Recheck | undefined;
  /** The `savedAt` of what was last taken over from the snapshot of the user's Botsi profile. */
  readonly inheritedAt?: number | undefined;
}

export const EMPTY_BOTSI_STATE: BotsiState = { savedAt: 0, purchases: [], sandboxProducts: [] };

export function changePurchase(state: BotsiState, tokenKey: string, changes: Partial<BotsiPurchase>): BotsiState {
  const purchases = state.purchases.map((each) => (each.tokenKey === tokenKey ? { ...each, ...changes } : each));
  return { ...state, purchases };
}

export interface BotsiFields {
  readonly botsi?: BotsiState | undefined;
  readonly botsiProfileId?: string | undefined;
  /** Purchases that name no user go in a snapshot of their Botsi profile's own. There, this is the key of its user. */
  readonly linkedUserKey?: string | undefined;
}
