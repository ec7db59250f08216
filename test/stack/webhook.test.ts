import { Lazy, Stack, Validations } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { StringParameter } from 'aws-cdk-lib/aws-ssm';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, test } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { resolveProps } from '../../infra/props.ts';
import { newStack } from './support.ts';

test.each([
  'http://example.com/events',
  'example.com/events',
  'https://user:password@example.com/',
  'https://:password@example.com/',
  'https://example.com/#events',
  'http://127.0.0.1.example.com/',
  '',
])('events.url refuses "%s", without repeating it', (url) => {
  expect(() => resolveProps({ events: { url } })).toThrow(/^[^@]*events\.url: must be an https:\/\/ URL[^@]*$/);
});

test('without events.url, no part of the webhook is deployed', () => {
  const paths = new PurchaseGateway(newStack(), 'Gateway').node.findAll().map(({ node }) => node.path);
  expect(paths.filter((path) => /(?<!cannot-)deliver|DeadEvents|Signing|dead-lettered-events/i.test(path))).toEqual([]);
});

test("the URL may belong to a backend that needs the gateway's URL, and the stack passes cdk-nag", () => {
  const stack = newStack();
  Validations.of(stack.node.root).addPlugins(new AwsSolutionsChecks(stack.node.root));
  const url = Lazy.string({ produce: () => `https://${backend.parameterName}/events` });
  const gateway = new PurchaseGateway(stack, 'Gateway', { events: { url } });
  const backend = new StringParameter(stack, 'Backend', { stringValue: gateway.url });

  // This throws if resources wait for each other.
  Template.fromStack(stack).resourcePropertiesCountIs('AWS::SNS::Subscription', { RawMessageDelivery: true }, 2);
  Template.fromStack(Stack.of(gateway.functions['deliver-events'])).hasResourceProperties('AWS::Lambda::Function', {
    Runtime: 'nodejs24.x',
    Architectures: ['arm64'],
  });
  const alarms = JSON.stringify(Template.fromStack(Stack.of(gateway.alarms.at(-1))));
  for (const section of ['events-not-delivered', 'dead-lettered-events'])
    expect(alarms).toContain(`docs/runbook.md#${section}"`);
});
