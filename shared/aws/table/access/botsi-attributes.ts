// Converts between Botsi's part of a snapshot and the attributes of the user's DynamoDB item. `botsi.ts` in this folder
// writes those attributes. Times are epoch milliseconds.
//
// The state is split in two, because the functions of release 0.1.0 read and write the same item during a deploy. The
// flat attributes, such as `botsiLevels`, keep the meaning that they have in that release. Everything that it does not
// know is in `botsiDetails`, which it leaves untouched. If it has written last, the flat attributes are newer than
// `botsiDetails`, and overrule it.
//
// Botsi answers in one of two forms. It either reports the user's levels, which are kept as the state's `levelList`, or
// says only whether a purchase is paid, which is kept as that purchase's `payment`.

import * as z from 'zod/mini';
import type { Settings } from '../../../contract/settings.ts';
import { isUnpaid } from '../../../rules/access/botsi/payment.ts';
import {
  type BotsiFields,
  type BotsiState,
  botsiPurchaseSchema,
  recheckSchema,
} from '../../../rules/access/botsi/state.ts';
import { levelSchema } from '../../../rules/access/level.ts';

const detailsSchema = z.object({
  /**
   * A copy of `botsiSavedAt`. If the two differ, release 0.1.0 has written the item since these details were stored.
   */
  savedAt: z.number(),
  /** When the answer that reported `botsiLevels` arrived. It is absent if no answer has reported levels. */
  listingReceivedAt: z.optional(z.number()),
  purchases: z.array(botsiPurchaseSchema),
  /** When release 0.1.0 stored that a purchase was paid. That release kept neither its product nor its request. */
  unnamedPurchaseAt: z.optional(z.number()),
  /** When the user's latest recheck began, and how it went. */
  recheck: z.optional(recheckSchema),
  /** The `savedAt` of the state that was last copied here from the snapshot of the user's Botsi profile. */
  inheritedAt: z.optional(z.number()),
});

export const botsiAttributesSchema = z.object({
  /** The entries from the latest answer that reported the user's levels. */
  botsiLevels: z.optional(z.array(levelSchema)),
  /** When the call that gave those entries began, or `botsiSavedAt` if there was none. Every stored state has it. */
  botsiAsOf: z.optional(z.number()),
  /** When the state was last written. It rises with every write, and so serves as the state's revision. */
  botsiSavedAt: z.optional(z.number()),
  /** True if Botsi has said that a purchase is paid without reporting levels, so that `botsiLevels` may lack some. */
  botsiIncomplete: z.optional(z.boolean()),
  /** The products that the user has bought only in the sandbox. */
  botsiSandboxProducts: z.optional(z.set(z.string())),
  botsiDetails: z.optional(detailsSchema),
  /** Botsi's id for the user's profile. */
  botsiProfileId: z.optional(z.string()),
  /**
   * A purchase that names only a Botsi profile is kept in a snapshot under that profile's own key. In such a snapshot,
   * this is the key of the profile's user, once that is known.
   */
  linkedUserKey: z.optional(z.string()),
});

/** Joins the flat attributes and `botsiDetails` into one state. Returns undefined if no state is stored. */
function toBotsiState(item: z.infer<typeof botsiAttributesSchema>, { botsi }: Settings): BotsiState | undefined {
  const { botsiAsOf: asOf, botsiSavedAt: savedAt = 0, botsiLevels = [], botsiSandboxProducts = new Set() } = item;
  if (asOf === undefined) return undefined;
  const { listingReceivedAt, ...details } = item.botsiDetails ?? { savedAt: undefined, purchases: [] };
  const isLastWrittenByFirstRelease = details.savedAt !== savedAt;

  const levels = botsiLevels.map((level) =>
    botsiSandboxProducts.has(level.productId ?? '') ? { ...level, environment: 'Sandbox' } : level,
  );
  const receivedAt = isLastWrittenByFirstRelease ? savedAt : listingReceivedAt;
  return {
    ...details,
    // With `botsi.sharing` set to `share`, both users of a purchase keep it, so no purchase counts as transferred.
    // Release 0.2.0 set `transferredAt` whenever a second user submitted a purchase, and obeying that would cut off the
    // first user.
    purchases: details.purchases.map((each) =>
      botsi.sharing === 'share' ? { ...each, transferredAt: undefined } : each,
    ),
    savedAt,
    levelList: receivedAt === undefined ? undefined : { asOf, receivedAt, levels },
    sandboxProducts: [...botsiSandboxProducts],
    // `botsiIncomplete` is all that release 0.1.0 keeps of a paid purchase for which Botsi reported no levels.
    ...(isLastWrittenByFirstRelease && item.botsiIncomplete && { unnamedPurchaseAt: asOf }),
  };
}

/** Reads Botsi's fields from a snapshot's item. */
export function loadBotsiFields(stored: unknown, settings: Settings): BotsiFields {
  const item = botsiAttributesSchema.parse(stored);
  return {
    botsi: toBotsiState(item, settings),
    botsiProfileId: item.botsiProfileId,
    linkedUserKey: item.linkedUserKey,
  };
}

/**
 * The attributes that store a state, both the flat ones and `botsiDetails`. The caller must remove any whose value is
 * undefined. `botsiSandboxProducts` is undefined when there are none, because DynamoDB cannot store an empty set.
 */
export function toBotsiAttributes({ levelList, sandboxProducts, ...details }: BotsiState): Record<string, unknown> {
  const hasPaidPurchaseWithoutLevels = details.purchases.some(({ payment }) => payment && !isUnpaid(payment));
  return {
    botsiLevels: levelList?.levels ?? [],
    botsiAsOf: levelList?.asOf ?? details.savedAt,
    botsiSavedAt: details.savedAt,
    botsiIncomplete: hasPaidPurchaseWithoutLevels || details.unnamedPurchaseAt !== undefined,
    botsiSandboxProducts: sandboxProducts.length > 0 ? new Set(sandboxProducts) : undefined,
    botsiDetails: { ...details, listingReceivedAt: levelList?.receivedAt },
  };
}
