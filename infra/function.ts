// Creates one of the gateway's Lambda functions, with its role, log group and environment variables. routes.ts,
// workers.ts and webhook.ts call it for each of their functions.

import { type Duration, Validations } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Architecture, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { healthPartition, indexes } from '../shared/aws/table/layout.ts';
import { secretVariables, type VariableName } from '../shared/aws/variable-names.ts';
import type { Settings } from '../shared/contract/settings.ts';
import { PROVIDERS } from '../shared/contract/stores.ts';
import { codeWithSettings, splitSettings } from './function-settings.ts';
import { type FunctionName, needs, secretsOf } from './permissions.ts';
import { isNestedFunction, type NestedStacks } from './placement.ts';
import type { Deployment } from './props.ts';
import { allowReading, secretIdOf } from './secret-access.ts';
import { removalPolicyOf, type Storage } from './storage.ts';
import { isValidation } from './throttles.ts';

/**
 * The memory of every function. It is far more than a function uses, because Lambda gives CPU in proportion to memory,
 * and more CPU shortens a cold start.
 * https://docs.aws.amazon.com/lambda/latest/dg/configuration-memory.html
 */
export const MEMORY_MB = 512;

/** The inputs that gateway.ts hands to the code that builds each part of one gateway. */
export interface GatewayParts {
  /** The name that distinguishes this gateway's logs and metrics from those of another gateway. */
  readonly serviceName: string;
  /** The props that the functions read at run time. */
  readonly settings: Settings;
  /** The props that only shape the stack. */
  readonly deployment: Deployment;
  readonly storage: Storage;
  readonly nested: NestedStacks;
}

/** Sets an environment variable. The type allows only the names that the functions' code reads. */
export function setVariable(lambda: LambdaFunction, name: VariableName, value: string): void {
  lambda.addEnvironment(name, value);
}

/** For each resource that permissions.ts lists for the function, grants access and puts its address in a variable. */
function connect(
  lambda: LambdaFunction,
  name: FunctionName,
  { tableInUse: table, queue, deadLetterQueue, accessQueue, eventsTopic, accessEvents, secrets }: Storage,
): void {
  const allow = (actions: string[], resources: string[]) =>
    lambda.addToRolePolicy(new PolicyStatement({ actions, resources }));
  const need = needs[name];

  setVariable(lambda, 'TABLE_NAME', table.tableName);
  if (need.table)
    allow(
      need.table.map((action) => `dynamodb:${action}`),
      [table.tableArn],
    );
  const callsProvider = secretsOf(name).some((secret) => PROVIDERS.some((provider) => provider === secret));
  // A function that calls a provider must read and write the health items, through which all instances share that
  // provider's outages. If it may not put items anywhere else in the table, it is allowed to for those items alone.
  if (callsProvider && !need.table?.includes('PutItem'))
    lambda.addToRolePolicy(
      new PolicyStatement({
        actions: ['dynamodb:GetItem', 'dynamodb:PutItem'],
        resources: [table.tableArn],
        conditions: { 'ForAllValues:StringEquals': { 'dynamodb:LeadingKeys': PROVIDERS.map(healthPartition) } },
      }),
    );
  if (need.indexes)
    allow(
      ['dynamodb:Query'],
      need.indexes.map((index) => `${table.tableArn}/index/${indexes[index].name}`),
    );
  if (need.enqueuesPurchases) {
    allow(['sqs:SendMessage'], [queue.queueArn]);
    setVariable(lambda, 'QUEUE_URL', queue.queueUrl);
  }
  if (need.sendsDeadLetters) {
    allow(['sqs:SendMessage'], [deadLetterQueue.queueArn]);
    setVariable(lambda, 'DEAD_LETTER_QUEUE_URL', deadLetterQueue.queueUrl);
  }
  if (need.enqueuesSyncs) {
    allow(['sqs:SendMessage'], [accessQueue.queueArn]);
    setVariable(lambda, 'ACCESS_QUEUE_URL', accessQueue.queueUrl);
  }
  if (need.publishesPurchaseEvents) {
    allow(['sns:Publish'], [eventsTopic.topicArn]);
    setVariable(lambda, 'EVENTS_TOPIC_ARN', eventsTopic.topicArn);
  }
  if (need.publishesAccessEvents) {
    allow(['sns:Publish'], [accessEvents.topicArn]);
    setVariable(lambda, 'ACCESS_TOPIC_ARN', accessEvents.topicArn);
  }
  for (const secretName of secretsOf(name)) {
    const secret = secrets[secretName];
    // A part that is turned off, such as a disabled provider, has no secret.
    if (!secret) continue;
    allowReading(secret, lambda, { onlyInRole: isNestedFunction(name) });
    setVariable(lambda, secretVariables[secretName], secretIdOf(secret, lambda));
  }
}

/**
 * Creates one function, with its own log group and a role that allows only what permissions.ts lists for it. The
 * function goes under `parent`, unless placement.ts assigns it to a nested stack.
 */
export function createFunction(
  parent: Construct,
  name: FunctionName,
  timeout: Duration,
  parts: GatewayParts,
): LambdaFunction {
  const scope = new Construct(isNestedFunction(name) ? parts.nested.functions : parent, name);
  const logGroup = new LogGroup(scope, 'Logs', {
    retention: parts.deployment.logRetention,
    removalPolicy: removalPolicyOf(parts.deployment),
  });
  const role = new Role(scope, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logGroup.grantWrite(role);

  const settings = splitSettings(parts.settings);
  const lambda = new LambdaFunction(scope, 'Function', {
    description: name,
    code: codeWithSettings(scope, name, settings.file, Boolean(needs[name].verifiesApple && parts.settings.appStore)),
    handler: 'index.handler',
    runtime: Runtime.NODEJS_24_X,
    architecture: Architecture.ARM_64,
    memorySize: MEMORY_MB,
    timeout,
    reservedConcurrentExecutions: isValidation(name) ? parts.deployment.validationConcurrency : undefined,
    role,
    logGroup,
    environment: { POWERTOOLS_SERVICE_NAME: parts.serviceName },
  });
  setVariable(lambda, 'SETTINGS', settings.variable);
  connect(lambda, name, parts.storage);
  Validations.of(lambda).acknowledge({
    id: 'AwsSolutions-L1',
    reason: 'Node 24 is the long-term-support release that the bundles are tested on.',
  });
  return lambda;
}
