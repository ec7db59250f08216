// An app that was written for 0.1.0 still synthesizes, though a gateway no longer fits in the room that it took.
import { App, CfnResource, NestedStack, Tags } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { LambdaAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { Key } from 'aws-cdk-lib/aws-kms';
import { Code, Function as LambdaFunction, Runtime } from 'aws-cdk-lib/aws-lambda';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { describe, expect, test } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { everyOption, gatewayWith, newStack, propertiesIn, sharedGateway } from '../stack/support.ts';

/** Throws if the stack has a circular dependency, or any stack of its app has more than 500 resources. */
const resourcesOf = (stack) => Template.fromStack(stack).toJSON().Resources;
const idsOf = (resources, type) => Object.keys(resources).filter((id) => resources[id].Type === `AWS::${type}`);
const nestedIn = (stack) => stack.node.findAll().filter((each) => each !== stack && NestedStack.isNestedStack(each));

test("two gateways with every option fit in one stack, and nested stacks have room and hold no data but the viewers' keys", () => {
  const stack = newStack();
  for (const id of ['Shop', 'Games']) new PurchaseGateway(stack, id, everyOption(stack, id));

  expect(Object.keys(resourcesOf(stack)).length).toBeLessThanOrEqual(500);
  expect(nestedIn(stack)).toHaveLength(6);
  for (const nested of nestedIn(stack)) {
    const { Resources, Parameters, Outputs = {} } = Template.fromStack(nested).toJSON();
    expect(Object.keys(Resources).length).toBeLessThan(400);
    // CloudFormation takes 200 of each.
    for (const section of [Parameters, Outputs]) expect(Object.keys(section).length).toBeLessThan(150);
    for (const type of ['DynamoDB::Table', 'SQS::Queue', 'SNS::Topic', 'SecretsManager::Secret'])
      expect(idsOf(Resources, type).filter((id) => !id.startsWith('ViewerKeys'))).toEqual([]);
  }
});

test("a gateway fits beside 275 of the app's own resources", () => {
  const stack = gatewayWith(() => ({}));
  for (let index = 0; index < 275; index++) new CfnResource(stack, `Own${index}`, { type: 'AWS::SNS::Topic' });
  expect(Object.keys(resourcesOf(stack)).length).toBeLessThanOrEqual(500);
});

test("the API's deployment waits for the nested routes, and is renewed when they change", () => {
  const [withConsole, without] = [{}, { console: { enabled: false } }].map((props) =>
    resourcesOf(sharedGateway(props)),
  );
  const [id] = idsOf(withConsole, 'ApiGateway::Deployment');

  expect(withConsole[id].DependsOn).toContainEqual(expect.stringContaining('MoreFunctions'));
  expect(idsOf(without, 'ApiGateway::Deployment')).not.toEqual([id]);
});

test('API Gateway may invoke the function of every route', () => {
  const stack = sharedGateway();
  const allowed = propertiesIn(stack, 'AWS::Lambda::Permission')
    .filter(({ Principal, SourceArn }) => Principal === 'apigateway.amazonaws.com' && SourceArn)
    .map(({ FunctionName }) => FunctionName);
  for (const { Integration } of propertiesIn(stack, 'AWS::ApiGateway::Method'))
    expect(allowed).toContainEqual(Integration.Uri['Fn::Join'][1].at(-2));
});

test('tags and changes to `functions` reach the nested functions', () => {
  const stack = newStack();
  const gateway = new PurchaseGateway(stack, 'Gateway');
  Tags.of(gateway).add('team', 'billing');
  for (const each of Object.values(gateway.functions)) each.addEnvironment('TEAM', 'billing');

  for (const each of propertiesIn(stack, 'AWS::Lambda::Function'))
    expect(each).toMatchObject({
      Tags: [{ Key: 'team', Value: 'billing' }],
      Environment: { Variables: { TEAM: 'billing' } },
    });
});

describe('no dependency is circular', () => {
  test("when a secret's key is in the app's own stack", () => {
    const stack = gatewayWith((scope) => ({
      secrets: { backend: new Secret(scope, 'Keys', { encryptionKey: new Key(scope, 'Key') }) },
    }));
    expect(() => resourcesOf(stack)).not.toThrow();
  });

  test("when every alarm calls a function that has the gateway's URL", () => {
    const stack = newStack();
    stack.node.setContext('@aws-cdk/aws-cloudwatch-actions:changeLambdaPermissionLogicalIdForLambdaAction', true);
    const { url, alarms } = new PurchaseGateway(stack, 'Gateway');
    const code = Code.fromInline('exports.handler = () => {}');
    const pager = new LambdaFunction(stack, 'Pager', {
      code,
      handler: 'index.handler',
      runtime: Runtime.NODEJS_24_X,
      environment: { url },
    });
    for (const alarm of alarms) alarm.addAlarmAction(new LambdaAction(pager));
    expect(() => resourcesOf(stack)).not.toThrow();
  });

  test('when the gateway is itself in a nested stack, whose name its own nested stacks are given', () => {
    const stack = newStack();
    const billing = new NestedStack(stack, 'Billing');
    new PurchaseGateway(billing, 'Gateway');
    App.of(stack).synth();

    for (const each of [stack, billing]) expect(() => resourcesOf(each)).not.toThrow();
    for (const nested of nestedIn(billing))
      expect(JSON.stringify(resourcesOf(nested))).not.toContain('"AWS::StackName"');
  });
});
