import * as z from 'zod/mini';
import { HOUR, toIso } from '../../lib/time.ts';
import type { SelfChecks } from '../../ports/self-check.ts';
import { getItem, putItem, updateItem } from './item-calls.ts';
import { FORMAT, SELF_CHECK_PARTITION, TTL_ATTRIBUTE, toTtl } from './layout.ts';

const KEY = { pk: SELF_CHECK_PARTITION, sk: 'health' };

const itemSchema = z.object({ formatVersion: z.literal(FORMAT), startedAt: z.number(), asked: z.array(z.string()) });

export const selfChecks: SelfChecks = {
  async start(asked) {
    const startedAt = Date.now();
    await putItem({ ...KEY, formatVersion: FORMAT, startedAt, asked, [TTL_ATTRIBUTE]: toTtl(startedAt + HOUR) }, {});
  },

  async answer(worker) {
    await updateItem(KEY, 'SET #worker = :true', {
      condition: 'attribute_exists(startedAt)',
      names: { '#worker': worker },
      values: { ':true': true },
    });
  },

  async read() {
    const item = await getItem(KEY);
    if (!item) return undefined;
    const { startedAt, asked } = itemSchema.parse(item);
    return { started_at: toIso(startedAt), asked, answered: asked.filter((worker) => item[worker]) };
  },
};
