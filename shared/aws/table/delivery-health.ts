import * as z from 'zod/mini';
import type { DeliveryHealthStore } from '../../ports/webhook.ts';
import { getItem, updateItem } from './item-calls.ts';
import { DELIVERY_HEALTH_PARTITION, FORMAT } from './layout.ts';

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

export const deliveryHealth: DeliveryHealthStore = {
  async read(destination) {
    const item = await getItem(KEYS[destination]);
    return item ? itemSchema.parse(item) : {};
  },

  async note(destination, result, at) {
    const [change, values] =
      result.outcome === 'delivered'
        ? ['deliveredAt = :at REMOVE failingSince, #error', {}]
        : ['failingSince = if_not_exists(failingSince, :at), #error = :error', { ':error': result.error }];
    await updateItem(KEYS[destination], `SET formatVersion = :format, ${change}`, {
      // An attempt that timed out says nothing against a delivery that began after it.
      condition: 'attribute_not_exists(deliveredAt) OR deliveredAt <= :at',
      names: { '#error': 'error' },
      values: { ':format': FORMAT, ':at': at, ...values },
    });
  },
};
