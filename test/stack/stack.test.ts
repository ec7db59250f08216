import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Certificate } from 'aws-cdk-lib/aws-certificatemanager';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { beforeAll, describe, expect, test } from 'vitest';
import { releases } from '../released/support/releases.ts';
import { runNode } from '../support/processes.ts';
import { cliContext, gatewayWith, scratch, wholeTemplateAt, wholeTemplateOf } from './support.ts';

/** Runs the app as `cdk synth` does, with the template validator and cdk-nag. */
function runApp(env) {
  const context = {
    ...JSON.parse(readFileSync('cdk.json', 'utf8')).context,
    ...cliContext,
    env,
    alarmEmail: 'on-call@example.com',
  };
  return runNode(['infra/app.ts'], {
    env: { CDK_OUTDIR: join(scratch, env), CDK_CONTEXT_JSON: JSON.stringify(context) },
  });
}

const templates = {};
const all = (env, type) => Object.values(templates[env].findResources(type));
const propertiesOf = (env, type) => all(env, type).map(({ Properties }) => Properties);

beforeAll(async () => {
  for (const env of ['dev', 'staging', 'prod']) {
    expect(await runApp(env)).toMatchObject({ code: 0, stderr: '' });
    templates[env] = wholeTemplateAt(join(scratch, env, `purchase-gateway-${env}.template.json`));
  }
});

test('an unknown environment fails with the choices', async () => {
  expect(await runApp('production')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('"dev"|"staging"|"prod"'),
  });
});

test('prod keeps its data, and dev does not', () => {
  expect(all('prod', 'AWS::DynamoDB::Table')).toMatchObject([
    {
      DeletionPolicy: 'Retain',
      Properties: {
        PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
        DeletionProtectionEnabled: true,
      },
    },
  ]);
  expect(all('dev', 'AWS::DynamoDB::Table')).toMatchObject([{ DeletionPolicy: 'Delete' }]);
});

test('there is one function for each file in functions/, on Node 24 and ARM64, with its own role and logs', () => {
  const functions = propertiesOf('prod', 'AWS::Lambda::Function');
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
  expect(new Set(propertiesOf('prod', 'AWS::Logs::LogGroup').map(({ RetentionInDays }) => RetentionInDays))).toEqual(
    new Set([90]),
  );
});

test('no policy has a wildcard, and only the functions that call a provider can read its key', () => {
  const policies = Object.entries(templates.prod.findResources('AWS::IAM::Policy')).map(([id, policy]) => [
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
  const generated = Object.entries(templates.prod.findResources('AWS::SecretsManager::Secret')).filter(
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
  expect(propertiesOf('prod', 'AWS::SQS::Queue')).toMatchObject([
    common,
    { ...common, RedrivePolicy: { maxReceiveCount: 450 } },
    common,
  ]);
  expect(propertiesOf('prod', 'AWS::Lambda::EventSourceMapping')).toMatchObject(
    [5, 2, 2].map((MaximumConcurrency) => ({
      ScalingConfig: { MaximumConcurrency },
      FunctionResponseTypes: ['ReportBatchItemFailures'],
    })),
  );
});

test('the API is throttled, and its access logs name the route but never the path', () => {
  const [stage] = propertiesOf('prod', 'AWS::ApiGateway::Stage');
  expect(stage.StageName).toBe('prod');
  expect(stage.MethodSettings).toMatchObject([
    { ResourcePath: '/*', ThrottlingRateLimit: 1000 },
    ...Array(4).fill({ ResourcePath: expect.stringMatching(/validate$/), ThrottlingRateLimit: 2000 }),
  ]);
  expect(stage.AccessLogSetting.Format).toContain('$context.resourcePath');
  expect(stage.AccessLogSetting.Format).not.toMatch(/\$context\.(path|identity)/);
});

test('the API rewords only those of its own errors that can be reworded', () => {
  expect(propertiesOf('prod', 'AWS::ApiGateway::GatewayResponse').map(({ ResponseType }) => ResponseType)).toEqual([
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
      expect(templates.prod.findResources(`AWS::${type}`)).toMatchObject(released.findResources(`AWS::${type}`));
    expect(Object.keys(templates.prod.findResources('AWS::CloudWatch::Alarm'))).toEqual(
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
    expect(identities(templates.prod)).toEqual(identities(released));
  },
);

test('each alarm reaches the topic and names a section of the runbook', () => {
  const sections = [...readFileSync('docs/runbook.md', 'utf8').matchAll(/^## (.*)/gm)].map(([, title]) =>
    title.toLowerCase().replaceAll(' ', '-'),
  );
  const alarms = propertiesOf('prod', 'AWS::CloudWatch::Alarm');
  expect(alarms).toHaveLength(42);
  for (const { AlarmDescription, AlarmActions } of alarms) {
    expect(sections).toContain(AlarmDescription.split('docs/runbook.md#')[1]);
    expect(AlarmActions).toEqual([{ Ref: expect.stringContaining('Alarms') }]);
  }
  expect(propertiesOf('prod', 'AWS::SNS::Subscription')).toMatchObject([
    { Protocol: 'email', Endpoint: 'on-call@example.com' },
  ]);
  expect(JSON.stringify(propertiesOf('prod', 'AWS::SNS::TopicPolicy'))).toContain('cloudwatch.amazonaws.com');
});

test('an alarm has a short name of its own, which begins with what is wrong', () => {
  const alarms = propertiesOf('prod', 'AWS::CloudWatch::Alarm');
  expect(new Set(alarms.map(({ AlarmName }) => AlarmName)).size).toBe(alarms.length);
  for (const { AlarmName, AlarmDescription } of alarms) {
    expect(AlarmName).toMatch(new RegExp(`^${AlarmDescription.split('#')[1]}.*\\.purchase-gateway-prod-Gateway$`));
    expect(AlarmName.length).toBeLessThan(75);
  }
});

test('the one alarm that silence sets off is created after the schedule that feeds it, and last of all', () => {
  const { Resources } = JSON.parse(readFileSync(join(scratch, 'prod', 'purchase-gateway-prod.template.json'), 'utf8'));
  const silent = templates.prod.findResources('AWS::CloudWatch::Alarm', {
    Properties: { TreatMissingData: 'breaching' },
  });
  const waitsFor = (id) => (Resources[id].DependsOn ?? []).flatMap((each) => [Resources[each].Type, ...waitsFor(each)]);
  expect(Object.keys(silent).map(waitsFor)).toEqual([
    expect.arrayContaining(['AWS::CloudFormation::Stack', 'AWS::Events::Rule', 'AWS::Lambda::Permission']),
  ]);
});

test('each saved query searches every log group, and Logs Insights takes that many', () => {
  const groups = Object.keys(templates.prod.findResources('AWS::Logs::LogGroup')).sort();
  const queries = propertiesOf('prod', 'AWS::Logs::QueryDefinition');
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
