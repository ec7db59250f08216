// Creates the background functions, and connects each to the queue or schedule that invokes it. `reconcile` is the
// retry worker, `follow-access` is the access worker, and `dead-letter` records the purchases that reach the
// dead-letter queue. The fifth background function, `deliver-events`, is created in webhook.ts.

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
 * An event source that feeds a queue's messages to at most `maxConcurrency` instances of a function. The cap is on the
 * event source and not on the function. A cap on the function would throttle it, and SQS would count each throttled
 * delivery against the message, which would reach the dead-letter queue sooner.
 * https://docs.aws.amazon.com/lambda/latest/dg/services-sqs-scaling.html
 */
export const consume = (queue: Queue, maxConcurrency: number) =>
  new SqsEventSource(queue, { batchSize: 10, maxConcurrency, reportBatchItemFailures: true });

/** The lowest `maxConcurrency` that Lambda allows on an event source. */
const LEAST_CONCURRENCY = 2;
/**
 * The most instances of the function that posts the webhook. A receiver that hangs can occupy no more than these, so it
 * cannot take the account's Lambda concurrency away from purchases.
 */
export const DELIVERY_CONCURRENCY = 5;

/** The construct id of the rule that runs the sweep every minute. */
export const SWEEP_SCHEDULE = 'SweepSchedule';

/**
 * The most instances that the background functions can have together: those of the retry worker, of `dead-letter` and
 * the access worker, one sweep, and those of the webhook. The doctor compares this with the account's limit.
 */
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
  // Syncs run at the lowest concurrency, which leaves most of the provider's rate limit to purchases and callers.
  followAccess.addEventSource(consume(accessQueue, LEAST_CONCURRENCY));

  // These three functions send messages that can lead back to themselves. Unless that is allowed, Lambda takes it for a
  // runaway loop and stops it after 16 invocations.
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
