// Whatever the release offered is still offered. Additions pass; a removal, a rename or a changed default fails.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, describe, expect, test } from 'vitest';
import { useGatewayWithReceiver } from '../support/gateway.ts';
import { runNode } from '../support/processes.ts';
import { breakingChanges } from './support/openapi-changes.ts';
import { releases, today } from './support/releases.ts';

const scratch = mkdtempSync(join(tmpdir(), 'purchase-gateway-test-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const support = (file) => fileURLToPath(new URL(`./support/${file}`, import.meta.url));
const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

describe.each(releases)('of release $version, today keeps the', (release) => {
  const fromBoth = (read) => Promise.all([release, today].map(read));

  async function expectNoneLost(list) {
    const [before, after] = await fromBoth(list);
    expect(before).not.toEqual([]);
    expect(before.filter((each) => !after.includes(each))).toEqual([]);
  }

  test('package exports and commands', () =>
    expectNoneLost(({ manifest }) => [manifest.name, ...Object.keys({ ...manifest.exports, ...manifest.bin })]));

  test.each(['./client', './cdk'])('values that %s exports', (name) =>
    expectNoneLost(async (version) => Object.keys(await version.importExport(name))),
  );

  test("types: the client's methods, requests and answers, and the construct's props and fields", async () => {
    const paths = Object.entries({ release, today }).flatMap(([label, version]) =>
      ['client', 'cdk'].map((name) => [`${label}/${name}`, [version.exported(`./${name}`)]]),
    );
    const project = {
      extends: join(today.root, 'tsconfig.json'),
      compilerOptions: { paths: Object.fromEntries(paths), typeRoots: [join(today.root, 'node_modules/@types')] },
      include: [support('types.ts'), support(`types-${release.version}.ts`)],
    };
    writeFileSync(join(scratch, 'tsconfig.json'), JSON.stringify(project));
    expect(await runNode(['node_modules/typescript/bin/tsc', '-p', scratch])).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
  });

  test('settings and props, with their defaults', async () => {
    const [before, after] = await fromBoth(async (version) => {
      const { settings, deployment } = (await version.importFile('infra/props.ts')).resolveProps({});
      return { ...settings, ...deployment };
    });
    expect(after).toMatchObject(before);
  });

  test('CLI commands, arguments and flags', () =>
    expectNoneLost(async ({ cli }) =>
      JSON.parse((await runNode(['--import', support('print-commands.ts'), cli])).stdout),
    ));

  test('routes, with the fields of their requests and answers, and adds no value to an enum', async () => {
    const documents = await fromBoth((version) => readJson(version.exported('./openapi.json')));
    expect(breakingChanges(...documents)).toEqual([]);
  });
});

// Spelled out, because an upgrade of CDK that changed them would change them in both versions.
test('today keeps the logical ids of stateful resources, and the stack outputs', async () => {
  const context = { ...readJson('cdk.json').context, env: 'prod' };
  const env = {
    CDK_OUTDIR: join(scratch, 'prod'),
    CDK_CONTEXT_JSON: JSON.stringify(context),
    CDK_VALIDATION: 'false',
  };
  expect(await runNode(['infra/app.ts'], { env })).toMatchObject({ code: 0 });
  const { Resources, Outputs } = readJson(join(env.CDK_OUTDIR, 'purchase-gateway-prod.template.json'));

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

describe('with a webhook', () => {
  const { gateway } = useGatewayWithReceiver();

  test('today keeps the logical ids of its queues and its secret, and their outputs', () => {
    const { template } = gateway.local;
    const ids = ['AWS::SQS::Queue', 'AWS::SecretsManager::Secret'].flatMap((type) => template.resources(type, {}));
    expect([...ids.map(({ id }) => id), ...Object.keys(template.outputs())]).toEqual(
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
});
