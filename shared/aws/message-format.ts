// A function of release 0.1.0 hides a message that it cannot read for a minute, and deletes one that it thinks is finished.
// So whatever it would misread is written in format 2, and waits until the deploy is over.

import * as z from 'zod/mini';
import { PURCHASE_ID } from '../contract/purchase-id.ts';
import { STORES } from '../contract/stores.ts';
import { tryParseJson } from '../lib/json.ts';
import type { QueueMessage } from '../ports/messaging.ts';

const purchase = { id: z.string().check(z.regex(PURCHASE_ID)), generation: z.int() };

const messageSchema = z.union([
  z.object({ formatVersion: z.literal(1), kind: z._default(z.literal('validation'), 'validation'), ...purchase }),
  z.object({ formatVersion: z.literal(2), kind: z.literal('revalidation'), ...purchase }),
  z.object({ formatVersion: z.literal(2), kind: z.literal('watch'), store: z.enum(STORES) }),
  z.object({ formatVersion: z.literal(2), kind: z.literal('self-check') }),
]);

export const encodeMessage = (message: QueueMessage): string =>
  JSON.stringify({ ...message, formatVersion: message.kind === 'validation' ? 1 : 2 });

export const decodeMessage = (body: string): QueueMessage | undefined =>
  messageSchema.safeParse(tryParseJson(body)).data;
