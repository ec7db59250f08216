import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import type { AccessQueue } from '../ports/messaging.ts';
import { sendMessage, withoutLongWait } from './sqs.ts';

export const accessQueue: AccessQueue = {
  send: (userKey) => withoutLongWait(sendMessage('ACCESS_QUEUE_URL', JSON.stringify({ formatVersion: 2, userKey }))),
};

/** Undefined for a message that this release cannot read. */
export function userKeyInMessage(body: string): string | undefined {
  return z.object({ formatVersion: z.literal(2), userKey: z.string() }).safeParse(tryParseJson(body)).data?.userKey;
}
