// Reads the gateway's synthesized CloudFormation template for the local run. The simulated API Gateway, Lambda, IAM,
// table and queues all take their configuration from it, so they follow what a deploy would create.

import * as z from 'zod';
import { LOCAL_REGION } from './running-gateway.ts';

const ACCOUNT = '000000000000';

const resourceSchema = z.object({
  Type: z.string(),
  Properties: z.unknown().optional(),
  Metadata: z.record(z.string(), z.unknown()).optional(),
});
const templateSchema = z.object({
  Resources: z.record(z.string(), resourceSchema),
  Outputs: z.record(z.string(), z.object({ Value: z.unknown() })),
});
/** The CloudFormation functions that the local run can evaluate. Any other is left as it is. */
const intrinsicSchema = z.union([
  z.object({ Ref: z.string() }),
  z.object({ 'Fn::GetAtt': z.tuple([z.string(), z.string()]) }),
  z.object({ 'Fn::Join': z.tuple([z.string(), z.array(z.unknown())]) }),
]);

const pseudoParameters: Record<string, string> = {
  'AWS::Partition': 'aws',
  'AWS::Region': LOCAL_REGION,
  'AWS::AccountId': ACCOUNT,
};

/** The ARN of a resource in the local run's made-up account. */
export const arn = (service: string, resource: string): string =>
  `arn:aws:${service}:${LOCAL_REGION}:${ACCOUNT}:${resource}`;

/** A resource's name, which is the last part of its ARN or of a queue's URL. */
export const nameIn = (address: string): string => address.split(/[/:]/).at(-1) ?? '';

/**
 * A CloudFormation template whose references resolve to the local services at `endpoint`. In a local run, each
 * resource's name is its logical id.
 */
export class Template {
  readonly #template: z.infer<typeof templateSchema>;
  readonly #endpoint: string;

  constructor(template: unknown, endpoint: string) {
    this.#template = templateSchema.parse(template);
    this.#endpoint = endpoint;
  }

  queueUrl(id: string): string {
    return `${this.#endpoint}/${ACCOUNT}/${id}`;
  }

  /** The value of a `Fn::GetAtt` for `attribute`, or of a `Ref` if `attribute` is "Ref". */
  #reference(id: string, attribute: string): string {
    switch (this.#template.Resources[id]?.Type) {
      case 'AWS::SQS::Queue':
        return attribute === 'Arn' ? arn('sqs', id) : attribute === 'Ref' ? this.queueUrl(id) : id;
      case 'AWS::DynamoDB::Table':
        return attribute === 'Arn' ? arn('dynamodb', `table/${id}`) : id;
      case 'AWS::SNS::Topic':
        return arn('sns', id);
      case 'AWS::SecretsManager::Secret':
        return arn('secretsmanager', `secret:${id}`);
      default:
        return pseudoParameters[id] ?? id;
    }
  }

  /** Replaces every `Ref`, `Fn::GetAtt` and `Fn::Join` in a piece of the template with its value. */
  #resolve(node: unknown): unknown {
    if (Array.isArray(node)) return node.map((child) => this.#resolve(child));
    if (typeof node !== 'object' || node === null) return node;
    // Testing the first key before parsing avoids thousands of failed parses at every start.
    const intrinsic = /^(Ref$|Fn::)/.test(Object.keys(node)[0] ?? '') && intrinsicSchema.safeParse(node).data;
    if (!intrinsic) return Object.fromEntries(Object.entries(node).map(([key, child]) => [key, this.#resolve(child)]));
    if ('Ref' in intrinsic) return this.#reference(intrinsic.Ref, 'Ref');
    if ('Fn::GetAtt' in intrinsic) return this.#reference(...intrinsic['Fn::GetAtt']);
    const [separator, parts] = intrinsic['Fn::Join'];
    return parts.map((part) => this.#resolve(part)).join(separator);
  }

  /**
   * Returns every resource of a type, with its logical id, its metadata and the properties that `shape` names. It
   * throws if a resource's properties do not fit `shape`.
   */
  resources<Shape extends z.ZodRawShape>(type: string, shape: Shape) {
    return Object.entries(this.#template.Resources)
      .filter(([, { Type }]) => Type === type)
      .map(([id, { Properties = {}, Metadata = {} }]) => ({
        id,
        metadata: Metadata,
        properties: z.object(shape).parse(this.#resolve(Properties)),
      }));
  }

  /** Returns the only resource of a type, and throws unless there is exactly one. */
  only<Shape extends z.ZodRawShape>(type: string, shape: Shape) {
    const [resource, ...others] = this.resources(type, shape);
    if (!resource || others.length > 0) throw new Error(`The local run needs exactly one ${type} in the template`);
    return resource;
  }

  outputs(): Record<string, string> {
    return Object.fromEntries(
      Object.entries(this.#template.Outputs).map(([name, { Value }]) => [name, String(this.#resolve(Value))]),
    );
  }
}
