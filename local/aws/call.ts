// The requests and answers that pass between an AWS SDK and the local run's AWS services. services.ts parses each
// request with `readCall`, in order to check it against the caller's role and hand it to the right service.

import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import * as z from 'zod';
import { arn, nameIn } from '../template.ts';

/** One request as the AWS SDK sends it. */
export interface AwsRequest {
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

/** A parsed request, in the terms that an IAM policy uses: who does which operation on which resource. */
export interface AwsCall {
  /** The access key id that signed the request. The local run gives each function its own name as that id. */
  readonly caller: string;
  readonly service: string;
  readonly operation: string;
  /** The ARN of the table, index, queue or topic, or the id of the secret. It is `*` if the call names none. */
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

/** An error in the format that the SDK expects of the call's service: XML for SNS, and JSON for the others. */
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

/**
 * Parses a request. The caller and the service come from its signature, which is not verified. SNS takes a form that
 * names the operation in `Action`. The other services take JSON, and name the operation in a header.
 */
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
