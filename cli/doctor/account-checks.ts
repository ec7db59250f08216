// What only AWS itself can say about a deployed stack.

import { CloudWatchClient, type MetricAlarm, paginateDescribeAlarms } from '@aws-sdk/client-cloudwatch';
import { GetAccountSettingsCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { paginateListSubscriptionsByTopic, SNSClient, type Subscription } from '@aws-sdk/client-sns';
import type { Account } from '../deployment.ts';
import { messageOf } from '../exit.ts';
import { type Finding, failed, ok, skipped } from './finding.ts';

/** Enough for about 200 requests a second that wait for a provider. */
const INSTANCES_FOR_CALLERS = 50;

type AccountCheck = (check: string, account: Account) => Promise<Finding>;

const checkAlarms: AccountCheck = async (check, { region, alarmTopic }) => {
  const client = new CloudWatchClient({ region });
  const alarms: MetricAlarm[] = [];
  for await (const page of paginateDescribeAlarms({ client }, { ActionPrefix: alarmTopic }))
    alarms.push(...(page.MetricAlarms ?? []));
  const names = alarms.flatMap(({ AlarmName = '', StateValue }) => (StateValue === 'ALARM' ? AlarmName : []));
  if (names.length > 0)
    return failed(check, `these are on: ${names.join(', ')}`, 'Each has a section in docs/runbook.md.');
  return alarms.length > 0 ? ok(check, `none of ${alarms.length} is on`) : skipped(check, 'none was found');
};

const checkSubscriber: AccountCheck = async (check, { region, alarmTopic }) => {
  const client = new SNSClient({ region });
  const all: Subscription[] = [];
  for await (const page of paginateListSubscriptionsByTopic({ client }, { TopicArn: alarmTopic }))
    all.push(...(page.Subscriptions ?? []));
  // Until it is confirmed, a subscription has a word in place of its ARN.
  const confirmed = all.filter(({ SubscriptionArn }) => SubscriptionArn?.startsWith('arn:')).length;
  if (confirmed > 0) return ok(check, `${confirmed} confirmed`);
  const fix =
    all.length > 0
      ? 'Follow the link in the e-mail that AWS sent.'
      : 'Set alarmEmail and deploy, or subscribe to the alarm topic.';
  return failed(check, 'none is confirmed, so an alarm would reach nobody', fix);
};

const checkConcurrency: AccountCheck = async (check, { region, backgroundConcurrency }) => {
  const { AccountLimit } = await new LambdaClient({ region }).send(new GetAccountSettingsCommand());
  const free = AccountLimit?.UnreservedConcurrentExecutions ?? AccountLimit?.ConcurrentExecutions;
  if (free === undefined) return skipped(check, 'Lambda did not say');
  const needed = backgroundConcurrency + INSTANCES_FOR_CALLERS;
  const detail = `${free} unreserved, and the gateway needs ${needed} at least`;
  return free >= needed
    ? ok(check, detail)
    : failed(
        check,
        detail,
        "Raise Lambda's concurrent executions in Service Quotas. A throttled purchase is not recorded.",
      );
};

const CHECKS = { alarms: checkAlarms, 'alarm subscribers': checkSubscriber, 'Lambda concurrency': checkConcurrency };

/** In place of an account it takes the reason why there is none. */
export const checkAccount = (account: Account | string): Promise<Finding[]> =>
  Promise.all(
    Object.entries(CHECKS).map(([check, run]) =>
      typeof account === 'string'
        ? skipped(check, account)
        : run(check, account).catch((error) => skipped(check, messageOf(error))),
    ),
  );
