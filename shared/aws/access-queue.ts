// Writes and reads the messages of the access queue. Each message names one user for the access worker to sync.

import * as z from 'zod/mini';
import { tryParseJson } from '../lib/json.ts';
import type { AccessQueue } from '../ports/messaging.ts';
import { sendMessage, withoutLongWait } from './sqs.ts';

/**
 * Enqueues a user for a sync. It waits only briefly for SQS and then throws, because the sweep enqueues any dirty user
 * whose message never arrives.
 */
export const accessQueue: AccessQueue = {
  send: (userKey) => withoutLongWait(sendMessage('ACCESS_QUEUE_URL', JSON.stringify({ formatVersion: 2, userKey }))),
};

/** The key of the user that a message names, or undefined if this release cannot read the message. */
export function userKeyInMessage(body: string): string | undefined {
  return z.object({ formatVersion: z.literal(2), userKey: z.string() }).safeParse(tryParseJson(body)).data?.userKey;
}
