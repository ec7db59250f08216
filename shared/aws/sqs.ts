// The SQS client and the calls that all of the gateway's queues share.

import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { giveUpAfter } from '../lib/give-up-after.ts';
import { clientConfig } from './client-config.ts';
import { variable } from './environment.ts';
import type { VariableName } from './variable-names.ts';

const LONGEST_WAIT_MS = 1200;

let client: SQSClient | undefined;

/** The shared client. It is made on first use, because most access checks enqueue nothing. */
export function sqs(): SQSClient {
  client ??= new SQSClient(clientConfig);
  return client;
}

/** Sends a message to the queue whose URL is in the environment variable that `queue` names. */
export async function sendMessage(queue: VariableName, MessageBody: string, DelaySeconds?: number): Promise<void> {
  await sqs().send(new SendMessageCommand({ QueueUrl: variable(queue), MessageBody, DelaySeconds }));
}

/**
 * Waits up to 1.2 s for a message to be sent, and then throws, so that a slow SQS does not hold up the caller. Use it
 * only for a message that the sweep replaces if it never arrives.
 */
export const withoutLongWait = (sending: Promise<void>): Promise<void> => giveUpAfter(LONGEST_WAIT_MS, sending);
