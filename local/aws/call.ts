import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import * as z from 'zod';
import { arn, nameIn } from '../template.ts';

/** One request as the AWS SDK sends it. */
export interface AwsRequest {
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

/** The same request in IAM's terms. */
export interface AwsCall {
  /** The access key id, which for a function is its name. */
  readonly caller: string;
  readonly service: string;
  readonly operation: string;
  readonly resource: string;
  /** The partition key of the one item that a call to the table is about, if there is one. */
  readonly partition?: string | undefined;
  readonly input: Record<string, unknown>;
}

export interface AwsAnswer {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: string;
}

export const jsonAnswer = (status: number, body: object): AwsAnswer => ({
  status,
  headers: { 'content-type': 'application/x-amz-json-1.0' },
  body: JSON.stringify(body),
});

export function awsError({ service }: AwsCall, status: number, code: string, message: string): AwsAnswer {
  if (service !== 'sns') return jsonAnswer(status, { __type: code, message });
  const body = `<ErrorResponse><Error><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`;
  return { status, headers: { 'content-type': 'text/xml' }, body };
}

const name = z.string().optional();
const keyed = z.looseObject({ pk: z.looseObject({ S: name }).optional() }).optional();
const inputSchema = z.looseObject({
  Action: name,
  TableName: name,
  IndexName: name,
  RequestItems: z.record(z.string(), z.unknown()).optional(),
  QueueUrl: name,
  TopicArn: name,
  SecretId: name,
  Key: keyed,
  Item: keyed,
});

export function readCall({ headers, body }: AwsRequest): AwsCall {
  const [, caller = '', service = ''] =
    /Credential=([^/]+)\/\d+\/[^/]+\/([^/]+)/.exec(headers.authorization ?? '') ?? [];
  const input = inputSchema.parse(service === 'sns' ? Object.fromEntries(new URLSearchParams(body)) : JSON.parse(body));
  const { Action, IndexName, QueueUrl, TopicArn, SecretId } = input;
  const TableName = input.TableName ?? Object.keys(input.RequestItems ?? {})[0];

  const table = TableName && arn('dynamodb', `table/${TableName}${IndexName ? `/index/${IndexName}` : ''}`);
  const queue = QueueUrl && arn('sqs', nameIn(QueueUrl));
  const operation = Action ?? String(headers['x-amz-target']).split('.')[1] ?? '';
  const resource = table ?? queue ?? TopicArn ?? SecretId ?? '*';
  return { caller, service, operation, resource, partition: (input.Key ?? input.Item)?.pk?.S, input };
}
