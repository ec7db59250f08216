// An upgrade from each release replaces nothing that holds data, and fits in the room that the release took.
import { join } from 'node:path';
import { Template } from 'aws-cdk-lib/assertions';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  newStack,
  propertiesIn,
  scratch,
  sharedGateway,
  templateOfEnvironment,
  wholeTemplateAt,
} from '../stack/support.ts';
import { runNode } from '../support/processes.ts';
import { manyProducts } from '../support/products.ts';
import { releases } from './support/releases.ts';

const resourcesOf = (stack) => Template.fromStack(stack).toJSON().Resources;

let prod = null;
beforeAll(async () => {
  prod = await templateOfEnvironment('prod');
});

test.each(releases)(
  'no resource that holds data is replaced or changed by an upgrade from $version',
  async (release) => {
    const env = {
      CDK_OUTDIR: join(scratch, release.version),
      CDK_CONTEXT_JSON: '{"env":"prod"}',
      CDK_VALIDATION: 'false',
    };
    expect(await runNode([join(release.root, 'infra/app.ts')], { env })).toMatchObject({ code: 0 });
    const released = wholeTemplateAt(join(env.CDK_OUTDIR, 'purchase-gateway-prod.template.json'));

    for (const type of ['SecretsManager::Secret', 'SQS::Queue', 'SNS::Topic', 'Logs::LogGroup', 'ApiGateway::RestApi'])
      expect(prod.findResources(`AWS::${type}`)).toMatchObject(released.findResources(`AWS::${type}`));
    expect(Object.keys(prod.findResources('AWS::CloudWatch::Alarm'))).toEqual(
      expect.arrayContaining(Object.keys(released.findResources('AWS::CloudWatch::Alarm'))),
    );
    const identities = (template) =>
      Object.entries(template.findResources('AWS::DynamoDB::Table')).map(([id, { Properties }]) => [
        id,
        // A change to any of these replaces a table.
        Properties.TableName,
        Properties.KeySchema,
        Properties.LocalSecondaryIndexes,
      ]);
    expect(identities(prod)).toEqual(identities(released));
  },
);

test.each(releases)(
  "$version can start with today's environment, as it must in the middle of a deploy",
  async (release) => {
    const file = release === releases[0] ? 'shared/settings.ts' : 'shared/contract/settings.ts';
    const { settingsSchema } = await release.importFile(file);
    const stack = sharedGateway({ botsi: { products: manyProducts, recheckSeconds: null } });
    for (const { Environment } of propertiesIn(stack, 'AWS::Lambda::Function'))
      expect(settingsSchema.safeParse(JSON.parse(Environment.Variables.SETTINGS)).error).toBeUndefined();
  },
);

describe.each([
  ['both providers', {}, []],
  ['Adapty alone', { botsi: { enabled: false } }, []],
  // Google's notifications need `/v1/webhooks` and the webhook's secret.
  ['Botsi alone', { adapty: { enabled: false } }, ['AWS::ApiGateway::Resource', 'AWS::SecretsManager::Secret']],
])("with %s, the app's own stack", (_, props, more) => {
  let before = {};
  let after = {};
  beforeAll(async () => {
    const stack = newStack();
    new (await releases[0].importExport('./cdk')).PurchaseGateway(stack, 'Gateway', props);
    before = resourcesOf(stack);
    after = resourcesOf(sharedGateway(props));
  });
  const typesOnlyIn = (one, other) =>
    Object.keys(one)
      .flatMap((id) => (id in other ? [] : one[id].Type))
      .sort();

  test('keeps all that 0.1.0 put there, except a deployment and the 413 that cannot be reworded', () => {
    expect(typesOnlyIn(before, after)).toEqual(['AWS::ApiGateway::Deployment', 'AWS::ApiGateway::GatewayResponse']);
  });

  test('gains only the nested stacks, and the queue and topic for changes of access', () => {
    expect(typesOnlyIn(after, before)).toEqual(
      [
        ...more,
        'AWS::ApiGateway::Deployment',
        'AWS::CloudFormation::Stack',
        'AWS::CloudFormation::Stack',
        'AWS::SNS::Topic',
        'AWS::SNS::TopicPolicy',
        'AWS::SQS::Queue',
        'AWS::SQS::QueuePolicy',
      ].sort(),
    );
  });
});
