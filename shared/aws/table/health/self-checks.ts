// Stores the latest self-check, with which `doctor --deep` tests that the background functions run. It is one DynamoDB
// item that expires after an hour. `asked` names the functions that are expected to answer, and each answers by setting
// an attribute with its own name, as in `sweep: true`. One that is denied a provider's secret sets that to false, and
// names the provider in a second attribute, as in `reconcile-cannot-read: ['adapty']`.

import * as z from 'zod/mini';
import { HOUR, toIso } from '../../../lib/time.ts';
import type { SelfChecks } from '../../../ports/self-check.ts';
import { exists } from '../conditions.ts';
import { FORMAT, SELF_CHECK_PARTITION, TTL_ATTRIBUTE, toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';

const KEY = { pk: SELF_CHECK_PARTITION, sk: 'health' };

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), startedAt: z.number(), asked: z.array(z.string()) });

const providersSchema = z._default(z.array(z.string()), []);

const unreadableAttribute = (worker: string): string => `${worker}-cannot-read`;

export const createSelfChecks = ({ table, now }: StorageContext): SelfChecks => ({
  // Replacing the whole item also removes the answers to the previous self-check.
  async start(asked) {
    const startedAt = now();
    await table.put({ ...KEY, formatVersion: FORMAT, startedAt, asked, [TTL_ATTRIBUTE]: toTtl(startedAt + HOUR) });
  },

  // The condition stops an answer from creating the item when no self-check has been started.
  async answer(worker, unreadable = []) {
    const set = { [worker]: unreadable.length === 0, [unreadableAttribute(worker)]: unreadable };
    await table.update(KEY, { set, condition: exists('startedAt') });
  },

  async read() {
    const item = await table.get(KEY);
    if (!item) return undefined;
    const { startedAt, asked } = itemSchema.parse(item);
    const denied = asked
      .map((worker) => ({ function: worker, providers: providersSchema.parse(item[unreadableAttribute(worker)]) }))
      .filter(({ providers }) => providers.length > 0);
    return {
      started_at: toIso(startedAt),
      asked,
      answered: asked.filter((worker) => item[worker]),
      ...(denied.length > 0 && { unreadable_secrets: denied }),
    };
  },
});
