import { SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import { giveUpAfter } from '../lib/give-up-after.ts';
import { clientConfig } from './client-config.ts';
import { variable } from './environment.ts';
import type { VariableName } from './variable-names.ts';

const LONGEST_WAIT_MS = 1200;

let client: SQSClient | undefined;

/** Made on first use, since most access checks send nothing. */
export function sqs(): SQSClient {
  client ??= new SQSClient(clientConfig);
  return client;
}

export async function sendMessage(queue: VariableName, MessageBody: string, DelaySeconds?: number): Promise<void> {
  await sqs().send(new SendMessageCommand({ QueueUrl: variable(queue), MessageBody, DelaySeconds }));
}

/** For a message that the sweep replaces if it never arrives, so that nobody need wait long for SQS. */
export const withoutLongWait = (sending: Promise<void>): Promise<void> => giveUpAfter(LONGEST_WAIT_MS, sending);
