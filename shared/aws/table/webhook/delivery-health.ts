import * as z from 'zod/mini';
import type { DeliveryHealthStore } from '../../../ports/webhook.ts';
import { isAbsentOr } from '../conditions.ts';
import { DELIVERY_HEALTH_PARTITION, FORMAT } from '../layout.ts';
import type { StorageContext } from '../storage.ts';
import type { Update } from '../table.ts';

const KEYS = {
  events: { pk: DELIVERY_HEALTH_PARTITION, sk: 'health' },
  forward: { pk: DELIVERY_HEALTH_PARTITION, sk: 'forward' },
};

const itemSchema = z.object({
  formatVersion: z.literal(FORMAT),
  deliveredAt: z.optional(z.number()),
  failingSince: z.optional(z.number()),
  error: z.optional(z.string()),
});

export const createDeliveryHealth = ({ table }: StorageContext): DeliveryHealthStore => ({
  async read(destination) {
    const item = await table.get(KEYS[destination]);
    return item ? itemSchema.parse(item) : {};
  },

  async note(destination, result, at) {
    const change: Update =
      result.outcome === 'delivered'
        ? { set: { formatVersion: FORMAT, deliveredAt: at }, remove: ['failingSince', 'error'] }
        : {
            set: { formatVersion: FORMAT, error: result.error },
            copy: { failingSince: { from: 'failingSince', otherwise: at } },
          };
    // An attempt that timed out says nothing against a delivery that began after it.
    await table.update(KEYS[destination], { ...change, condition: isAbsentOr('deliveredAt', '<=', at) });
  },
});
