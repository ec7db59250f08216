// Stores how the gateway's latest posts went, for `GET /v1/status`. There is one DynamoDB item for each destination:
// `events` is the webhook, and `forward` is the URL to which Apple's notifications are forwarded.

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

  // Records the result of a post that began at `at`. A delivery clears the failure. A failure replaces the error, but
  // keeps `failingSince` if that is set, so that it stays the time of the first failure in a row.
  async record(destination, result, at) {
    const change: Update =
      result.outcome === 'delivered'
        ? { set: { formatVersion: FORMAT, deliveredAt: at }, remove: ['failingSince', 'error'] }
        : {
            set: { formatVersion: FORMAT, error: result.error },
            copy: { failingSince: { from: 'failingSince', otherwise: at } },
          };
    // The result is ignored if a post that began later has been delivered. Otherwise a slow post that timed out would
    // show a working destination as failing.
    await table.update(KEYS[destination], { ...change, condition: isAbsentOr('deliveredAt', '<=', at) });
  },
});
