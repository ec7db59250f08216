// Creates the resources that hold a gateway's data: the table, the queues, the topics and the secrets. gateway.ts calls
// it.
//
// Never change a construct id here. CloudFormation knows each resource by its id, so it would replace the resource with
// an empty one.

import { Duration, RemovalPolicy, Validations } from 'aws-cdk-lib';
import { AttributeType, BillingMode, type ITable, ProjectionType, Table } from 'aws-cdk-lib/aws-dynamodb';
import { Alias } from 'aws-cdk-lib/aws-kms';
import { type CfnSecret, type ISecret, Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { indexes, TTL_ATTRIBUTE } from '../shared/aws/table/layout.ts';
import type { SecretName } from '../shared/contract/key-formats.ts';
import { CALLERS } from '../shared/contract/operations.ts';
import type { Settings } from '../shared/contract/settings.ts';
import type { NestedStacks } from './placement.ts';
import type { Deployment, GatewaySecrets } from './props.ts';

/**
 * The timeout of the functions that read the queues. It allows for the slowest provider call and the writes around it.
 */
export const WORKER_TIMEOUT = Duration.seconds(40);

export interface Storage {
  /** The table that this stack creates. */
  readonly table: Table;
  /** The table that the functions use: the `restoredTable` prop if it is set, and otherwise `table`. */
  readonly tableInUse: ITable;
  /** The queue of pending purchases, which the retry worker reads. */
  readonly queue: Queue;
  readonly deadLetterQueue: Queue;
  /** The queue of users who need a sync, which the access worker reads. */
  readonly accessQueue: Queue;
  /** The webhook's delivery queue and its dead-letter queue, if `events.url` or `appStore.forwardUrl` is set. */
  readonly deliveries?: { readonly queue: Queue; readonly deadLetters: Queue };
  /** The topic for the events about settled purchases. */
  readonly eventsTopic: Topic;
  /** The topic for `access.changed` events. */
  readonly accessEvents: Topic;
  readonly secrets: GatewaySecrets;
}

/**
 * Whether a secret or a log group outlives its stack. With `retainData` it does, unless the deploy that created it is
 * rolled back.
 */
export const removalPolicyOf = ({ retainData }: Deployment): RemovalPolicy =>
  retainData ? RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE : RemovalPolicy.DESTROY;

function createTable(scope: Construct, { retainData, warmThroughput }: Deployment): Table {
  const text = (name: string) => ({ name, type: AttributeType.STRING });
  const table = new Table(scope, 'Table', {
    partitionKey: text('pk'),
    sortKey: text('sk'),
    billingMode: BillingMode.PAY_PER_REQUEST,
    warmThroughput,
    timeToLiveAttribute: TTL_ATTRIBUTE,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: retainData },
    deletionProtection: retainData,
    removalPolicy: retainData ? RemovalPolicy.RETAIN : RemovalPolicy.DESTROY,
  });
  for (const { name, partitionKey, sortKey } of Object.values(indexes)) {
    table.addGlobalSecondaryIndex({
      indexName: name,
      partitionKey: text(partitionKey),
      sortKey: text(sortKey),
      projectionType: ProjectionType.KEYS_ONLY,
      // The indexes get the table's warm throughput, because an index that cannot keep up slows writes to the table.
      warmThroughput,
    });
  }
  if (!retainData)
    Validations.of(table).acknowledge({
      id: 'AwsSolutions-DDB3',
      reason: 'retainData is off, so the data is disposable.',
    });
  return table;
}

function createQueues(
  scope: Construct,
  { retry, appStore }: Settings,
  { events }: Deployment,
): Pick<Storage, 'queue' | 'deadLetterQueue' | 'accessQueue' | 'deliveries'> {
  const common = {
    encryption: QueueEncryption.SQS_MANAGED,
    enforceSSL: true,
    retentionPeriod: Duration.days(14),
    // AWS advises six times the function's timeout, so that Lambda has time to retry when it is throttled.
    // https://docs.aws.amazon.com/lambda/latest/dg/services-sqs-configure.html
    visibilityTimeout: Duration.seconds(6 * WORKER_TIMEOUT.toSeconds()),
  };
  function withDeadLetters(id: string, deadLettersId: string) {
    const deadLetters = new Queue(scope, deadLettersId, common);
    const deadLetterQueue = { queue: deadLetters, maxReceiveCount: retry.maxAttempts };
    return { queue: new Queue(scope, id, { ...common, deadLetterQueue }), deadLetters };
  }
  const { queue, deadLetters: deadLetterQueue } = withDeadLetters('Queue', 'DeadLetterQueue');
  const deliveries =
    events.url || appStore?.forwardUrl ? withDeadLetters('DeliveryQueue', 'DeadEventsQueue') : undefined;
  const accessQueue = new Queue(scope, 'AccessQueue', common);
  Validations.of(accessQueue).acknowledge({
    id: 'AwsSolutions-SQS3',
    reason: 'A message only names a user who is due in the table, where the sweep finds them again.',
  });
  return { queue, deadLetterQueue, accessQueue, deliveries };
}

const secretPurposes: Record<SecretName, { id: string; description: string }> = {
  backend: { id: 'BackendKeys', description: "Keys for your backend's calls to the purchase gateway, by name" },
  operator: { id: 'OperatorKeys', description: "Keys for the purchase gateway's operators, by name" },
  viewer: { id: 'ViewerKeys', description: 'Keys that can only read from the purchase gateway, by name' },
  webhook: { id: 'WebhookKeys', description: "Authorization values for Adapty's webhook, by name" },
  adapty: { id: 'AdaptyKey', description: "Adapty's secret key" },
  botsi: { id: 'BotsiKey', description: "Botsi's secret key" },
  signing: { id: 'SigningKeys', description: "Keys that sign the purchase gateway's events, by name" },
};

function createSecret(scope: Construct, name: SecretName, deployment: Deployment): ISecret {
  const { id, description } = secretPurposes[name];
  const secret = new Secret(scope, id, {
    description,
    // Never change `generateSecretString`. CloudFormation would generate a new value, and so lock out every caller.
    // https://docs.aws.amazon.com/AWSCloudFormation/latest/UserGuide/aws-resource-secretsmanager-secret.html
    generateSecretString: {
      secretStringTemplate: '{}',
      generateStringKey: 'initial',
      passwordLength: 48,
      excludePunctuation: true,
    },
    removalPolicy: removalPolicyOf(deployment),
  });
  // A provider's secret starts with no value, so that a generated key is never sent to the provider, and a deploy never
  // overwrites the real one.
  if (name === 'adapty' || name === 'botsi') (secret.node.defaultChild as CfnSecret).generateSecretString = undefined;
  Validations.of(secret).acknowledge({
    id: 'AwsSolutions-SMG4',
    reason:
      'The other holder of each key is outside AWS and must be told first, so keys are rotated by hand, with an overlap.',
  });
  return secret;
}

/** Creates the table, the queues and the topics, and each secret that is needed and was not given in the props. */
export function createStorage(
  scope: Construct,
  nested: NestedStacks,
  settings: Settings,
  deployment: Deployment,
): Storage {
  const secretNames: SecretName[] = [...CALLERS];
  if (settings.adapty.enabled) secretNames.push('adapty');
  if (settings.botsi.enabled) secretNames.push('botsi');
  if (deployment.events.url) secretNames.push('signing');

  const masterKey = Alias.fromAliasName(scope, 'SnsKey', 'alias/aws/sns');
  const table = createTable(scope, deployment);
  const { restoredTable = table } = deployment;
  return {
    table,
    tableInUse:
      typeof restoredTable === 'string' ? Table.fromTableName(scope, 'RestoredTable', restoredTable) : restoredTable,
    ...createQueues(scope, settings, deployment),
    eventsTopic: new Topic(scope, 'Events', { enforceSSL: true, masterKey }),
    accessEvents: new Topic(scope, 'AccessEvents', { enforceSSL: true, masterKey }),
    secrets: Object.fromEntries(
      secretNames.map((name) => [
        name,
        // The viewer keys are newer than version 0.1.0, so their secret goes in the nested stack. See placement.ts.
        deployment.secrets[name] ?? createSecret(name === 'viewer' ? nested.functions : scope, name, deployment),
      ]),
    ),
  };
}
