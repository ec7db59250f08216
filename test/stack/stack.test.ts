import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { beforeAll, describe, expect, test } from 'vitest';
import { gatewayWith, scratch, sharedGateway, templateOfEnvironment, wholeTemplateOf } from './support.ts';

let prod = null;
beforeAll(async () => {
  prod = await templateOfEnvironment('prod');
});

const all = (type) => Object.values(prod.findResources(type));
const propertiesOf = (type) => all(type).map(({ Properties }) => Properties);

test('prod keeps its data', () => {
  expect(all('AWS::DynamoDB::Table')).toMatchObject([
    {
      DeletionPolicy: 'Retain',
      Properties: {
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
        DeletionProtectionEnabled: true,
      },
    },
  ]);
});

test('there is one function for each file in functions/, on Node 24 and ARM64, with its own role and logs', () => {
  const functions = propertiesOf('AWS::Lambda::Function');
  // These need events.url and appStore, and webhook.test.ts and app-store.test.ts look at them.
  const files = readdirSync('functions').filter((file) => !/^(deliver-events|app-store-webhook)/.test(file));
  expect(functions.map(({ Description }) => `${Description}.ts`).sort()).toEqual(files.sort());
  expect(new Set(functions.map(({ Role }) => JSON.stringify(Role))).size).toBe(functions.length);
  for (const each of functions) {
    expect(each).toMatchObject({
      Runtime: 'nodejs24.x',
      Architectures: ['arm64'],
      LoggingConfig: { LogGroup: expect.anything() },
    });
  }
  expect(new Set(propertiesOf('AWS::Logs::LogGroup').map(({ RetentionInDays }) => RetentionInDays))).toEqual(
    new Set([90]),
  );
});

test('no policy has a wildcard, and only the functions that call a provider can read its key', () => {
  const policies = Object.entries(prod.findResources('AWS::IAM::Policy')).map(([id, policy]) => [
    id,
    JSON.stringify(policy.Properties),
  ]);
  expect(policies.filter(([, text]) => text.includes('*'))).toEqual([]);
  expect(
    policies
      .filter(([, text]) => text.includes('BotsiKey'))
      .map(([id]) => /^(?:Gateway)?(.*)Role/.exec(id)[1])
      .sort(),
  ).toEqual([
    'botsirelay',
    'checkaccess',
    'checkaccessbatch',
    'createbotsiprofile',
    'followaccess',
    'getpaywall',
    'reconcile',
    'sendevents',
    'validateapple',
    'validategoogle',
  ]);
});

test("the gateway's keys are generated, and the providers' secrets start empty", () => {
  const generated = Object.entries(prod.findResources('AWS::SecretsManager::Secret')).filter(
    ([, { Properties }]) => Properties.GenerateSecretString,
  );
  expect(generated.map(([id]) => id.replace(/^Gateway/, '').slice(0, -8))).toEqual([
    'BackendKeys',
    'OperatorKeys',
    'WebhookKeys',
    'ViewerKeys',
  ]);
});

test('queues are encrypted, keep 14 days, and redrive after maxAttempts; workers are capped and report partial batches', () => {
  const common = { SqsManagedSseEnabled: true, MessageRetentionPeriod: 1_209_600 };
  expect(propertiesOf('AWS::SQS::Queue')).toMatchObject([
    common,
    { ...common, RedrivePolicy: { maxReceiveCount: 450 } },
    common,
  ]);
  expect(propertiesOf('AWS::Lambda::EventSourceMapping')).toMatchObject(
    [5, 2, 2].map((MaximumConcurrency) => ({
      ScalingConfig: { MaximumConcurrency },
      FunctionResponseTypes: ['ReportBatchItemFailures'],
    })),
  );
});

test('the API is throttled, and its access logs name the route but never the path', () => {
  const [stage] = propertiesOf('AWS::ApiGateway::Stage');
  expect(stage.StageName).toBe('prod');
  expect(stage.MethodSettings).toMatchObject([
    { ResourcePath: '/*', ThrottlingRateLimit: 1000 },
    ...Array(4).fill({ ResourcePath: expect.stringMatching(/validate$/), ThrottlingRateLimit: 2000 }),
  ]);
  expect(stage.AccessLogSetting.Format).toContain('$context.resourcePath');
  expect(stage.AccessLogSetting.Format).not.toMatch(/\$context\.(path|identity)/);
});

test('the API rewords only those of its own errors that can be reworded', () => {
  expect(propertiesOf('AWS::ApiGateway::GatewayResponse').map(({ ResponseType }) => ResponseType)).toEqual([
    'MISSING_AUTHENTICATION_TOKEN',
    'THROTTLED',
    'DEFAULT_5XX',
  ]);
});

test("cdk.json sets every feature flag that CDK's CLI would ask about", () => {
  const { artifacts } = JSON.parse(readFileSync(join(scratch, 'prod', 'manifest.json'), 'utf8'));
  const { flags } = Object.values(artifacts).find(({ type }) => type === 'cdk:feature-flag-report').properties;
  const unset = Object.entries(flags).filter(
    ([, { userValue, recommendedValue, unconfiguredBehavesLike }]) =>
      userValue === undefined && (unconfiguredBehavesLike?.v2 ?? false) !== recommendedValue,
  );
  expect(unset.map(([name]) => name)).toEqual([]);
});

// test/released/ compares today's ids with each release's. They are also spelled out here, because an upgrade of CDK
// that changed them would change them in both.
test('today keeps the logical ids of stateful resources, and the stack outputs', () => {
  const { Resources, Outputs } = prod.toJSON();

  expect(Object.fromEntries(Object.entries(Resources).map(([id, { Type }]) => [id, Type]))).toMatchObject({
    GatewayTable3882D00B: 'AWS::DynamoDB::Table',
    GatewayDeadLetterQueueA57B3981: 'AWS::SQS::Queue',
    GatewayQueueBF7CC4AF: 'AWS::SQS::Queue',
    GatewayBackendKeysB1E2408F: 'AWS::SecretsManager::Secret',
    GatewayOperatorKeys50863C31: 'AWS::SecretsManager::Secret',
    GatewayAdaptyKey6B40C01F: 'AWS::SecretsManager::Secret',
    GatewayWebhookKeysD5AAEC7B: 'AWS::SecretsManager::Secret',
    GatewayBotsiKeyDB74B300: 'AWS::SecretsManager::Secret',
    GatewayEventsC96831C2: 'AWS::SNS::Topic',
    GatewayAlarmsEC2ACE17: 'AWS::SNS::Topic',
    GatewayAccessQueue9990C6CC: 'AWS::SQS::Queue',
    GatewayAccessEvents465943B3: 'AWS::SNS::Topic',
    GatewayApi4EDF2151: 'AWS::ApiGateway::RestApi',
  });
  expect(Object.keys(Outputs)).toEqual(
    expect.arrayContaining([
      'GatewayGatewayUrlE3C56768',
      'GatewayAccessTopicArn723C2B1E',
      'GatewayEventsTopicArn5594A5D2',
      'GatewaySweepFunctionName98F995DA',
      'GatewayBackendKeysSecretBFF91886',
      'GatewayOperatorKeysSecret59D9CBC4',
      'GatewayAdaptyKeySecret9274A2FF',
      'GatewayWebhookKeysSecret2B23C7E3',
      'GatewayBotsiKeySecret6A27BA26',
    ]),
  );
});

test("today keeps the logical ids of the webhook's queues and secret, and their outputs", () => {
  const { Resources, Outputs } = wholeTemplateOf(
    sharedGateway({ events: { url: 'https://example.com/events' } }),
  ).toJSON();
  expect(Object.keys({ ...Resources, ...Outputs })).toEqual(
    expect.arrayContaining([
      'GatewayDeliveryQueueE6BCFC9A',
      'GatewayDeadEventsQueueC7F64A3E',
      'GatewaySigningKeys9C97778D',
      'GatewayDeliveryQueueArnFB8081C3',
      'GatewayDeadEventsQueueArn1ACD168A',
      'GatewaySigningKeysSecret4B339ED2',
    ]),
  );
});

test("a store's outage alarm keeps its name, and its description names the provider", () => {
  const alarm = propertiesOf('AWS::CloudWatch::Alarm').find(({ AlarmName }) =>
    AlarmName.startsWith('store-down-stripe.'),
  );
  expect(alarm.AlarmDescription).toMatch(/^Adapty is failing Stripe's purchases.*Adapty's status page/);
});

test('each alarm reaches the topic and names a section of the runbook', () => {
  const sections = [...readFileSync('docs/runbook.md', 'utf8').matchAll(/^## (.*)/gm)].map(([, title]) =>
    title.toLowerCase().replaceAll(' ', '-'),
  );
  const alarms = propertiesOf('AWS::CloudWatch::Alarm');
  expect(alarms).toHaveLength(46);
  for (const { AlarmDescription, AlarmActions } of alarms) {
    expect(sections).toContain(AlarmDescription.split('docs/runbook.md#')[1]);
    expect(AlarmActions).toEqual([{ Ref: expect.stringContaining('Alarms') }]);
  }
  expect(propertiesOf('AWS::SNS::Subscription')).toMatchObject([
    { Protocol: 'email', Endpoint: 'on-call@example.com' },
  ]);
  expect(JSON.stringify(propertiesOf('AWS::SNS::TopicPolicy'))).toContain('cloudwatch.amazonaws.com');
});

test('an alarm has a short name of its own, which begins with what is wrong', () => {
  const alarms = propertiesOf('AWS::CloudWatch::Alarm');
  expect(new Set(alarms.map(({ AlarmName }) => AlarmName)).size).toBe(alarms.length);
  for (const { AlarmName, AlarmDescription } of alarms) {
    expect(AlarmName).toMatch(new RegExp(`^${AlarmDescription.split('#')[1]}.*\\.purchase-gateway-prod-Gateway$`));
    expect(AlarmName.length).toBeLessThan(75);
  }
});

test('the one alarm that silence sets off is created after the schedule that feeds it, and last of all', () => {
  const { Resources } = JSON.parse(readFileSync(join(scratch, 'prod', 'purchase-gateway-prod.template.json'), 'utf8'));
  const silent = prod.findResources('AWS::CloudWatch::Alarm', {
    Properties: { TreatMissingData: 'breaching' },
  });
  const waitsFor = (id) => (Resources[id].DependsOn ?? []).flatMap((each) => [Resources[each].Type, ...waitsFor(each)]);
  expect(Object.keys(silent).map(waitsFor)).toEqual([
    expect.arrayContaining(['AWS::CloudFormation::Stack', 'AWS::Events::Rule', 'AWS::Lambda::Permission']),
  ]);
});

test('each saved query searches every log group, and Logs Insights takes that many', () => {
  const groups = Object.keys(prod.findResources('AWS::Logs::LogGroup')).sort();
  const queries = propertiesOf('AWS::Logs::QueryDefinition');
  expect(queries.map(({ Name }) => Name.split('/')[1])).toEqual(['purchase', 'request', 'errors']);
  for (const { LogGroupNames } of queries) expect(LogGroupNames.map(({ Ref }) => Ref).sort()).toEqual(groups);
  // appStore and events.url each add one.
  expect(groups.length + 2).toBeLessThanOrEqual(50);
});

describe('the construct', () => {
  test('takes existing secrets, a domain and a WAF, and leaves out a disabled provider', () => {
    const webAclArn = 'arn:aws:wafv2:us-east-1:111111111111:regional/webacl/main/1';
    const stack = gatewayWith((scope) => ({
      botsi: { enabled: false },
      secrets: {
        adapty: Secret.fromSecretCompleteArn(
          scope,
          'Key',
          'arn:aws:secretsmanager:us-east-1:111111111111:secret:adapty-AbCdEf',
        ),
      },
      domain: {
        domainName: 'pay.example.com',
        certificate: Certificate.fromCertificateArn(scope, 'Tls', 'arn:aws:acm:us-east-1:111111111111:certificate/1'),
      },
      webAclArn,
    }));
    const template = wholeTemplateOf(stack);

    template.resourceCountIs('AWS::SecretsManager::Secret', 4);
    template.resourceCountIs('AWS::Lambda::Function', 35);
    expect(JSON.stringify(template.findResources('AWS::CloudWatch::Alarm'))).not.toMatch(/botsi|app_store|play_store/);
    template.hasResourceProperties('AWS::ApiGateway::DomainName', { DomainName: 'pay.example.com' });
    template.hasResourceProperties('AWS::WAFv2::WebACLAssociation', { WebACLArn: webAclArn });
    expect(JSON.stringify(template.findResources('AWS::IAM::Policy'))).toContain('secret:adapty-AbCdEf');
  });

  test.each([
    [{ retry: { maxAttempts: 1001 } }, 'retry.maxAttempts: Too big'],
    [{ retry: { delaysSeconds: [] } }, 'retry.delaysSeconds: Too small'],
    [{ providerTimeoutSeconds: 30 }, 'providerTimeoutSeconds: Too big'],
    [{ adapty: { baseUrl: 'http://api.adapty.io' } }, 'adapty.baseUrl: must be an https:// URL'],
    [{ adapty: { enabled: false }, botsi: { enabled: false } }, 'enable at least one'],
    [{ ownership: { paddle: 'first_user' } }, 'ownership.paddle: Invalid option'],
    [{ retentionDay: 30 }, 'Unrecognized key: "retentionDay"'],
    [{ workerConcurrency: 1 }, 'workerConcurrency: Too small'],
    [{ secrets: { adapty: 'secret_live_1' } }, 'secrets.adapty: must be an ISecret'],
  ])('refuses %j', (props, message) => {
    expect(() => gatewayWith(() => props)).toThrow(message);
  });
});
