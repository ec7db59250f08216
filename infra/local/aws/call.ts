import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import * as z from 'zod';
import { arn, nameIn } from '../template.ts';

/** One request from the AWS SDK, in IAM's terms. */
export interface AwsCall {
  /** The access key id, which for a function is its name. */
  readonly caller: string;
  readonly service: string;
  readonly operation: string;
  readonly resource: string;
  readonly input: Record<string, unknown>;
}

export interface AwsAnswer {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: Buffer | string;
}

const name = z.string().optional();
const inputSchema = z.looseObject({
  Action: name,
  TableName: name,
  IndexName: name,
  RequestItems: z.record(z.string(), z.unknown()).optional(),
  QueueUrl: name,
  TopicArn: name,
  SecretId: name,
});

export function readCall({ headers }: IncomingMessage, body: Buffer): AwsCall {
  const [, caller = '', service = ''] =
    /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(headers.authorization ?? '') ?? [];
  const text = body.toString();
  const input = inputSchema.parse(service === 'sns' ? Object.fromEntries(new URLSearchParams(text)) : JSON.parse(text));
  const { Action, IndexName, QueueUrl, TopicArn, SecretId } = input;
  const TableName = input.TableName ?? Object.keys(input.RequestItems ?? {})[0];

  const table = TableName && arn('dynamodb', `table/${TableName}${IndexName ? `/index/${IndexName}` : ''}`);
  const queue = QueueUrl && arn('sqs', nameIn(QueueUrl));
  const operation = Action ?? String(headers['x-amz-target']).split('.')[1] ?? '';
  return { caller, service, operation, resource: table ?? queue ?? TopicArn ?? SecretId ?? '*', input };
}
