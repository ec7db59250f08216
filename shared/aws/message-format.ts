// A function of release 0.1.0 hides a message that it cannot read for a minute, and deletes one that it thinks is finished.
// So whatever it would misread is written in format 2, and waits until the deploy is over.

import * as z from 'zod/mini';
import { PURCHASE_ID } from '../contract/purchase-id.ts';
import { STORES } from '../contract/stores.ts';
import { tryParseJson } from '../lib/json.ts';
import type { QueueMessage } from '../ports/messaging.ts';

/** What a probe timer's message is called in the queue, where earlier releases must still recognize it. */
const QUEUED_PROBE_TIMER = 'watch';

const purchase = { id: z.string().check(z.regex(PURCHASE_ID)), generation: z.int() };

const messageSchema = z.union([
  z.object({ formatVersion: z.literal(1), kind: z._default(z.literal('validation'), 'validation'), ...purchase }),
  z.object({ formatVersion: z.literal(2), kind: z.literal('revalidation'), ...purchase }),
  z.pipe(
    z.object({ formatVersion: z.literal(2), kind: z.literal(QUEUED_PROBE_TIMER), store: z.enum(STORES) }),
    z.transform(({ store }) => ({ kind: 'probe-timer' as const, store })),
  ),
  z.object({ formatVersion: z.literal(2), kind: z.literal('self-check') }),
]);

export function encodeMessage(message: QueueMessage): string {
  const kind = message.kind === 'probe-timer' ? QUEUED_PROBE_TIMER : message.kind;
  return JSON.stringify({ ...message, kind, formatVersion: kind === 'validation' ? 1 : 2 });
}

export const decodeMessage = (body: string): QueueMessage | undefined =>
  messageSchema.safeParse(tryParseJson(body)).data;
