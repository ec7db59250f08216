// Writes and reads the messages of the purchase queue and of its dead-letter queue.
//
// A message's `formatVersion` protects it during a deploy, when a function of release 0.1.0 may receive it. That
// release knows only format 1, and takes such a message to be about a purchase's first validation. It would delete a
// message for a revalidation, because the validation is finished. But it hides a message that it cannot read for a
// minute. So every other kind of message is written in format 2, and waits until a newer function receives it.

import * as z from 'zod/mini';
import { PURCHASE_ID } from '../contract/purchase-id.ts';
import { STORES } from '../contract/stores.ts';
import { tryParseJson } from '../lib/json.ts';
import type { QueueMessage } from '../ports/messaging.ts';

/** The `kind` of a probe timer's message in the queue. It cannot change, because earlier releases use this name. */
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

/** Reads a message's body. Returns undefined if this release cannot read it. */
export const decodeMessage = (body: string): QueueMessage | undefined =>
  messageSchema.safeParse(tryParseJson(body)).data;
