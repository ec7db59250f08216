import { Duration } from 'aws-cdk-lib';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction as LambdaTarget } from 'aws-cdk-lib/aws-events-targets';
import { type CfnFunction, type Function as LambdaFunction, RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Queue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import type { Worker } from '../shared/contract/self-check.ts';
import { createFunction, type GatewayParts, setVariable } from './function.ts';
import { WORKER_TIMEOUT } from './storage.ts';

/**
 * The cap is on the event source. A cap on the function would throttle it, and SQS would count each throttled delivery
 * against the message. https://docs.aws.amazon.com/lambda/latest/dg/services-sqs-scaling.html
 */
export const consume = (queue: Queue, maxConcurrency: number) =>
  new SqsEventSource(queue, { batchSize: 10, maxConcurrency, reportBatchItemFailures: true });

/** The lowest cap that Lambda allows. */
const LEAST_CONCURRENCY = 2;
/** An endpoint that hangs holds no more instances than this, so it cannot take Lambda's concurrency from purchases. */
export const DELIVERY_CONCURRENCY = 5;

export const SWEEP_SCHEDULE = 'SweepSchedule';

/** The most instances that the background functions can have together. */
export const backgroundConcurrency = ({ deployment, storage }: GatewayParts): number =>
  deployment.workerConcurrency + 2 * LEAST_CONCURRENCY + 1 + (storage.deliveries ? DELIVERY_CONCURRENCY : 0);

export function createWorkers(
  scope: Construct,
  parts: GatewayParts,
): Record<Exclude<Worker, 'deliver-events'>, LambdaFunction> {
  const { queue, deadLetterQueue, accessQueue } = parts.storage;

  const reconcile = createFunction(scope, 'reconcile', WORKER_TIMEOUT, parts);
  reconcile.addEventSource(consume(queue, parts.deployment.workerConcurrency));

  const deadLetter = createFunction(scope, 'dead-letter', WORKER_TIMEOUT, parts);
  setVariable(deadLetter, 'DEAD_LETTER_QUEUE_URL', deadLetterQueue.queueUrl);
  deadLetter.addEventSource(consume(deadLetterQueue, LEAST_CONCURRENCY));

  const followAccess = createFunction(scope, 'follow-access', WORKER_TIMEOUT, parts);
  // This leaves the provider's rate limit to purchases and callers.
  followAccess.addEventSource(consume(accessQueue, LEAST_CONCURRENCY));

  // These send messages that come back to them, which Lambda would take for a runaway loop and stop after 16.
  // https://docs.aws.amazon.com/lambda/latest/dg/invocation-recursion.html
  for (const each of [reconcile, deadLetter, followAccess])
    (each.node.defaultChild as CfnFunction).recursiveLoop = RecursiveLoop.ALLOW;

  const sweep = createFunction(scope, 'sweep', Duration.seconds(55), parts);
  new Rule(scope, SWEEP_SCHEDULE, {
    schedule: Schedule.rate(Duration.minutes(1)),
    targets: [new LambdaTarget(sweep)],
  });

  return { reconcile, 'dead-letter': deadLetter, 'follow-access': followAccess, sweep };
}
