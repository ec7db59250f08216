// What a user's snapshot keeps of Botsi's answers. Botsi has no call that reads a profile, so this cannot be fetched
// again: it is built up from the answers to validations and rechecks, by `answer.ts`. Times are epoch milliseconds.
//
// Example: Ada's Google token is validated, and Botsi answers with a list of her levels. The state then has one
// purchase, and that list as `levelList`. Had Botsi said only `paid: true`, there would be no list, and the purchase
// would have a `payment`.
import * as z from 'zod/mini';
import { appleDataSchema } from '../../../contract/app-store.ts';
import { STORES } from '../../../contract/stores.ts';
import { type Level, levelSchema } from '../level.ts';

const maybeTime = z.optional(z.number());

/** What Botsi's bare `paid` answers have said about one purchase. `payment.ts` writes it. */
const paymentSchema = z.object({
  /**
   * One period for each product. `from` is when a submission of it was last answered `paid: true`. For a Google token,
   * `firstFrom` is when one first was.
   */
  periods: z.array(z.object({ productId: z.nullable(z.string()), from: z.number(), firstFrom: maybeTime })),
  /** Hashes of the Apple transactions that have started a period, so that none starts a second. */
  counted: z.array(z.string()),
  /** When the purchase was submitted, if its first validation was no restore and was answered `paid: false`. */
  trialFrom: maybeTime,
  lastPaidAt: maybeTime,
  lastUnpaidAt: maybeTime,
});
export type Payment = z.infer<typeof paymentSchema>;

/** Apple's data about a purchase, and why it counts for this user. `../app-store/proof.ts` writes it. */
const appleProofSchema = z.object({
  /**
   * `signed` if the user has submitted a signed transaction. `matched` if Apple's data has a transaction that is in
   * `paid`. Null if neither is so yet.
   */
  proof: z.nullable(z.enum(['signed', 'matched'])),
  /**
   * The latest transactions that Botsi called paid, or for which it listed a level of the product `reportedProductId`.
   */
  paid: z.array(z.object({ id: z.string(), reportedProductId: z.optional(z.string()) })),
  /** The latest refund of the purchase that Botsi's list has shown. */
  reportedRefund: z.optional(z.object({ level: levelSchema, asOf: z.number() })),
  /** A copy of the latest part of Apple's data. */
  data: appleDataSchema,
});
export type AppleProof = z.infer<typeof appleProofSchema>;

/** One Google token, or one Apple original transaction, through all its renewals. */
export const botsiPurchaseSchema = z.object({
  tokenKey: z.string(),
  store: z.enum(STORES),
  productId: z.nullable(z.string()),
  environment: z.nullable(z.string()),
  /** A request for it has had subscription offer details. */
  isSubscription: z.boolean(),
  /** The request that a recheck repeats. It is absent for a consumable, and if it was too large to keep. */
  request: z.optional(z.object({ body: z.string(), tokens: z.array(z.string()) })),
  /** When the token in `request` was first submitted. Earlier releases did not store it. */
  firstSubmittedAt: maybeTime,
  /** When the purchase was last submitted. */
  submittedAt: z.number(),
  /** When the call began in which Botsi last accepted a submission of it. Earlier releases did not store it. */
  validatedAt: maybeTime,
  /** When the call began that gave Botsi's latest answer about it, whether to a submission or to a recheck. */
  asOf: z.number(),
  /** Absent if Botsi's answer about it lists the user's levels. */
  payment: z.optional(paymentSchema),
  /** When Botsi refused a recheck of it. The next answer clears this. */
  refusedAt: maybeTime,
  /** When Botsi transferred it to another user. */
  transferredAt: maybeTime,
  /** When Google last sent a notification about it. `../play-store/notification.ts` explains the next two fields. */
  notifiedAt: maybeTime,
  isBurst: z.optional(z.boolean()),
  hasAnswerChanged: z.optional(z.boolean()),
  apple: z.optional(appleProofSchema),
});
export type BotsiPurchase = z.infer<typeof botsiPurchaseSchema>;

/** The user's latest recheck, by an access check or a sync. */
export const recheckSchema = z.object({
  startedAt: z.number(),
  /** Set while the call is under way, to the time by which it must have ended. Other checks wait for it until then. */
  endsBy: maybeTime,
  /** Why the call failed, if it did. */
  failure: z.optional(z.string()),
});
type Recheck = z.infer<typeof recheckSchema>;

/** The user's levels, from the latest answer that listed them. */
export interface LevelList {
  /** When the call began, and when its answer arrived. */
  readonly asOf: number;
  readonly receivedAt: number;
  readonly levels: readonly Level[];
}

export interface BotsiState {
  /** When the state was last written. It rises with every write, and so serves as its revision. */
  readonly savedAt: number;
  readonly levelList?: LevelList | undefined;
  readonly purchases: readonly BotsiPurchase[];
  /** The products that the user has bought only in the sandbox. */
  readonly sandboxProducts: readonly string[];
  /** When release 0.1.0 stored a `paid: true`. It kept neither the product nor the request. */
  readonly unnamedPurchaseAt?: number | undefined;
  readonly recheck?: Recheck | undefined;
  /** The `savedAt` of the state that was last copied here from the snapshot of the user's Botsi profile. */
  readonly inheritedAt?: number | undefined;
}

export const EMPTY_BOTSI_STATE: BotsiState = { savedAt: 0, purchases: [], sandboxProducts: [] };

export function changePurchase(state: BotsiState, tokenKey: string, changes: Partial<BotsiPurchase>): BotsiState {
  const purchases = state.purchases.map((each) => (each.tokenKey === tokenKey ? { ...each, ...changes } : each));
  return { ...state, purchases };
}

/** Botsi's part of the `Snapshot`. */
export interface BotsiFields {
  readonly botsi?: BotsiState | undefined;
  readonly botsiProfileId?: string | undefined;
  /** Purchases that name no user go in a snapshot of their Botsi profile's own. There, this is the key of its user. */
  readonly linkedUserKey?: string | undefined;
}
