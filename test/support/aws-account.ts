// Plays what the CLI asks of an AWS account with --stack. Secrets and queues are the local run's.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { serve } from '../../local/http.ts';

const xml = (action, result) => `<${action}Response><${action}Result>${result}</${action}Result></${action}Response>`;
const members = (items) =>
  items
    .map((item) => Object.entries(item).map(([name, value]) => `<${name}>${value}</${name}>`))
    .map((fields) => `<member>${fields.join('')}</member>`)
    .join('');

/** A test may change `account` between commands. */
export async function playAccount(gateway) {
  const account = {
    outputs: gateway.local.template.outputs(),
    template: readFileSync(join(gateway.dataDir, 'cdk.out/local.template.json'), 'utf8'),
    alarms: [{ AlarmName: 'api-errors.shop', StateValue: 'OK' }],
    subscriptions: [{ SubscriptionArn: 'arn:aws:sns:us-east-1:000000000000:alarms:1' }],
    concurrency: 1000,
    isDenied: false,
  };
  function answerTo({ url, headers }, body) {
    const action = new URLSearchParams(body).get('Action') ?? headers['x-amz-target'] ?? url;
    if (action === 'GetTemplate')
      return xml(
        action,
        `<TemplateBody>${account.template.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</TemplateBody>`,
      );
    if (action === 'DescribeStacks') {
      const outputs = Object.entries(account.outputs).map(([OutputKey, value]) => ({
        OutputKey,
        OutputValue: OutputKey.includes('Url') ? gateway.url : value,
      }));
      return xml(action, `<Stacks>${members([{ Outputs: members(outputs) }])}</Stacks>`);
    }
    if (account.isDenied) return undefined;
    if (action === 'ListSubscriptionsByTopic')
      return xml(action, `<Subscriptions>${members(account.subscriptions)}</Subscriptions>`);
    if (action.endsWith('DescribeAlarms')) return JSON.stringify({ MetricAlarms: account.alarms });
    return JSON.stringify({ AccountLimit: { UnreservedConcurrentExecutions: account.concurrency } });
  }
  const server = await serve((request, body, response) => {
    const answer = answerTo(request, String(body));
    response.writeHead(answer ? 200 : 403).end(answer);
  });
  onTestFinished(server.stop);
  const { endpoint } = gateway.aws;
  return {
    account,
    env: { AWS_ENDPOINT_URL: server.url, AWS_ENDPOINT_URL_SECRETS_MANAGER: endpoint, AWS_ENDPOINT_URL_SQS: endpoint },
  };
}
