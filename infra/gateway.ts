import { Annotations, CfnOutput, Stack } from 'aws-cdk-lib';
import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Alarm, Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import type { Table } from 'aws-cdk-lib/aws-dynamodb';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Topic } from 'aws-cdk-lib/aws-sns';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { SecretName } from '../shared/contract/key-formats.ts';
import { levelWarningFor } from '../shared/contract/unlisted-levels.ts';
import { createApi } from './api.ts';
import { createAlarms, createAlarmTopic } from './monitoring/alarms.ts';
import { createDashboard } from './monitoring/dashboard.ts';
import { saveLogQueries } from './monitoring/log-queries.ts';
import { countUnservedRequests } from './monitoring/unserved-requests.ts';
import type { FunctionName } from './permissions.ts';
import { createNestedStacks } from './placement.ts';
import { type GatewaySecrets, type PurchaseGatewayProps, resolveProps } from './props.ts';
import { createRoutes, deployedParts } from './routes.ts';
import { secretIdOf } from './secret-access.ts';
import { serviceNameOf } from './service-name.ts';
import { outputNames } from './stack-outputs.ts';
import { createStorage } from './storage.ts';
import { createWebhook } from './webhook.ts';
import { backgroundConcurrency, createWorkers } from './workers.ts';

export { propsFromFile } from './environment-props.ts';
export type {
  AccessProps,
  AppStoreProps,
  BotsiProductProps,
  BotsiProps,
  ConsoleProps,
  EventsProps,
  GatewaySecrets,
  OwnershipProps,
  ProviderProps,
  PurchaseGatewayProps,
  RetryProps,
  ThrottleProps,
  WarmThroughputProps,
} from './props.ts';

/**
 * The CDK construct that deploys a whole gateway: its API, functions, table, queues, secrets, topics, alarms and
 * dashboard.
 */
export class PurchaseGateway extends Construct {
  /** The base URL for your backend, with no trailing slash. */
  readonly url: string;
  readonly api: RestApi;
  /** The table that this construct created. If `restoredTable` is set, the functions use that one and not this. */
  readonly table: Table;
  /** The queue from which the retry worker takes pending purchases. */
  readonly queue: Queue;
  /** The dead-letter queue of `queue`. A function empties it, and records its purchases as dead-lettered. */
  readonly deadLetterQueue: Queue;
  /** The topic that gets an event whenever a purchase is validated, is rejected, or runs out of attempts. */
  readonly eventsTopic: Topic;
  /** The topic that gets an `access.changed` event whenever a user's access changes. */
  readonly accessEvents: Topic;
  /** The topic to which every alarm is sent when it fires. */
  readonly alarmTopic: Topic;
  readonly alarms: Alarm[];
  readonly dashboard: Dashboard;
  /** The secrets that hold the gateway's own keys and the providers' keys. A disabled provider has none. */
  readonly secrets: GatewaySecrets;
  /** The Lambda functions by name. Those of a part that is turned off, such as a disabled provider, are absent. */
  readonly functions: Partial<Record<FunctionName, LambdaFunction>>;

  constructor(scope: Construct, id: string, props: PurchaseGatewayProps = {}) {
    super(scope, id);
    const { settings, deployment } = resolveProps(props);
    const levelWarning = levelWarningFor(settings);
    if (levelWarning) Annotations.of(this).addWarningV2('purchase-gateway:unlistedLevels', levelWarning);
    const nested = createNestedStacks(this);
    const storage = createStorage(this, nested, settings, deployment);
    const parts = { serviceName: serviceNameOf(this), settings, deployment, storage, nested };

    this.table = storage.table;
    this.queue = storage.queue;
    this.deadLetterQueue = storage.deadLetterQueue;
    this.eventsTopic = storage.eventsTopic;
    this.accessEvents = storage.accessEvents;
    this.secrets = storage.secrets;
    const { api, accessLogs } = createApi(this, parts);
    this.api = api;
    const workers = createWorkers(this, parts);
    const routes = createRoutes(this, this.api, parts);
    this.functions = { ...routes, ...workers, ...createWebhook(this, parts, routes) };
    this.alarmTopic = createAlarmTopic(this, deployment.alarmEmail);
    const unserved = countUnservedRequests(parts.nested.alarms, parts.serviceName, accessLogs, this.functions);
    this.alarms = createAlarms(this, this.alarmTopic, parts, unserved, this.functions);
    saveLogQueries(parts.nested.alarms, parts.serviceName, [
      ...Object.values(this.functions).map(({ logGroup }) => logGroup),
      accessLogs,
    ]);
    this.dashboard = createDashboard(this, this.api, this.alarms, parts, unserved);

    const { region, urlSuffix } = Stack.of(this);
    this.url = `https://${this.api.restApiId}.execute-api.${region}.${urlSuffix}/${this.api.deploymentStage.stageName}`;
    // The CLI finds a deployed gateway through the stack outputs that `outputNames` names.
    new CfnOutput(this, outputNames.url, { value: this.url });
    new CfnOutput(this, 'EventsTopicArn', { value: this.eventsTopic.topicArn });
    new CfnOutput(this, 'AccessTopicArn', { value: this.accessEvents.topicArn });
    new CfnOutput(this, 'SweepFunctionName', { value: workers.sweep.functionName });
    new CfnOutput(this, outputNames.alarmTopic, { value: this.alarmTopic.topicArn });
    new CfnOutput(this, outputNames.parts, { value: deployedParts(parts).join(',') });
    new CfnOutput(this, outputNames.backgroundConcurrency, { value: String(backgroundConcurrency(parts)) });
    for (const [name, secret] of Object.entries(this.secrets)) {
      new CfnOutput(this, outputNames[name as SecretName], { value: secretIdOf(secret, this) });
    }
  }
}
