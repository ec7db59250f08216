import * as z from 'zod/mini';
import { HOUR, toIso } from '../../../lib/time.ts';
import type { SelfChecks } from '../../../ports/self-check.ts';
import { exists } from '../conditions.ts';
import { FORMAT, SELF_CHECK_PARTITION, TTL_ATTRIBUTE, toTtl } from '../layout.ts';
import type { StorageContext } from '../storage.ts';

const KEY = { pk: SELF_CHECK_PARTITION, sk: 'health' };

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), startedAt: z.number(), asked: z.array(z.string()) });

export const createSelfChecks = ({ table, now }: StorageContext): SelfChecks => ({
  async start(asked) {
    const startedAt = now();
    await table.put({ ...KEY, formatVersion: FORMAT, startedAt, asked, [TTL_ATTRIBUTE]: toTtl(startedAt + HOUR) });
  },

  async answer(worker) {
    await table.update(KEY, { set: { [worker]: true }, condition: exists('startedAt') });
  },

  async read() {
    const item = await table.get(KEY);
    if (!item) return undefined;
    const { startedAt, asked } = itemSchema.parse(item);
    return { started_at: toIso(startedAt), asked, answered: asked.filter((worker) => item[worker]) };
  },
});
