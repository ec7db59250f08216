// How a snapshot's Botsi state is laid out in its item. Release 0.1.0 knows every attribute but `botsiDetails`, and
// its functions write them during a deploy. So they keep their meaning, and overrule `botsiDetails` when they are newer.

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
  savedAt: z.number(),
  listingReceivedAt: z.optional(z.number()),
  purchases: z.array(botsiPurchaseSchema),
  unnamedPurchaseAt: z.optional(z.number()),
  recheck: z.optional(recheckSchema),
  inheritedAt: z.optional(z.number()),
});

export const botsiAttributesSchema = z.object({
  botsiLevels: z.optional(z.array(levelSchema)),
  botsiAsOf: z.optional(z.number()),
  botsiSavedAt: z.optional(z.number()),
  botsiIncomplete: z.optional(z.boolean()),
  botsiSandboxProducts: z.optional(z.set(z.string())),
  botsiDetails: z.optional(detailsSchema),
  botsiProfileId: z.optional(z.string()),
  linkedUserKey: z.optional(z.string()),
});

function toBotsiState(item: z.infer<typeof botsiAttributesSchema>, { botsi }: Settings): BotsiState | undefined {
  const { botsiAsOf: asOf, botsiSavedAt: savedAt = 0, botsiLevels = [], botsiSandboxProducts = new Set() } = item;
  if (asOf === undefined) return undefined;
  const { listingReceivedAt, ...details } = item.botsiDetails ?? { savedAt: undefined, purchases: [] };
  const isFromFirstRelease = details.savedAt !== savedAt;

  const levels = botsiLevels.map((level) =>
    botsiSandboxProducts.has(level.productId ?? '') ? { ...level, environment: 'Sandbox' } : level,
  );
  const receivedAt = isFromFirstRelease ? savedAt : listingReceivedAt;
  return {
    ...details,
    // Release 0.2.0 took every purchase that a second user sent for transferred.
    purchases: details.purchases.map((each) =>
      botsi.sharing === 'share' ? { ...each, transferredAt: undefined } : each,
    ),
    savedAt,
    levelList: receivedAt === undefined ? undefined : { asOf, receivedAt, levels },
    sandboxProducts: [...botsiSandboxProducts],
    ...(isFromFirstRelease && item.botsiIncomplete && { unnamedPurchaseAt: asOf }),
  };
}

export function loadBotsiFields(stored: unknown, settings: Settings): BotsiFields {
  const item = botsiAttributesSchema.parse(stored);
  return {
    botsi: toBotsiState(item, settings),
    botsiProfileId: item.botsiProfileId,
    linkedUserKey: item.linkedUserKey,
  };
}

/** DynamoDB has no empty set, so `botsiSandboxProducts` is undefined when it is to be removed. */
export function toBotsiAttributes({ levelList, sandboxProducts, ...details }: BotsiState): Record<string, unknown> {
  const hasUnlistedPayment = details.purchases.some(({ payment }) => payment && !isUnpaid(payment));
  return {
    botsiLevels: levelList?.levels ?? [],
    botsiAsOf: levelList?.asOf ?? details.savedAt,
    botsiSavedAt: details.savedAt,
    botsiIncomplete: hasUnlistedPayment || details.unnamedPurchaseAt !== undefined,
    botsiSandboxProducts: sandboxProducts.length > 0 ? new Set(sandboxProducts) : undefined,
    botsiDetails: { ...details, listingReceivedAt: levelList?.receivedAt },
  };
}
