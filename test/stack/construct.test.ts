// Where AWS behaves otherwise than the template would suggest.
import { Template } from 'aws-cdk-lib/assertions';
import { Alias, Key } from 'aws-cdk-lib/aws-kms';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { Construct } from 'constructs';
import { describe, expect, test } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { secretIdOf } from '../../infra/secret-access.ts';
import { serviceNameOf } from '../../infra/service-name.ts';
import { findOutput } from '../../infra/stack-outputs.ts';
import { gatewayWith, newStack, propertiesIn, sharedGateway } from './support.ts';

const env = { account: '111111111111', region: 'us-east-1' };
const SECRET = 'arn:aws:secretsmanager:us-east-1:111111111111:secret:';
const KEY = 'arn:aws:kms:us-east-1:111111111111:key/1234abcd';

describe('an existing secret', () => {
  test('under an imported key or alias can be decrypted by just the functions that read it', () => {
    const under = (stack, name, encryptionKey) =>
      Secret.fromSecretAttributes(stack, name, { secretCompleteArn: `${SECRET}${name}-AbCdEf`, encryptionKey });
    const secretsIn = (stack) => ({
      adapty: under(stack, 'adapty', Key.fromKeyArn(stack, 'Key', KEY)),
      botsi: under(stack, 'botsi', Alias.fromAliasName(stack, 'Alias', 'alias/payments')),
    });
    const viaSecretsManager = { StringEquals: { 'kms:ViaService': 'secretsmanager.us-east-1.amazonaws.com' } };
    const decryption = {
      adapty: { Resource: KEY, Condition: viaSecretsManager },
      botsi: {
        Resource: { 'Fn::Join': ['', ['arn:', { Ref: 'AWS::Partition' }, ':kms:us-east-1:111111111111:key/*']] },
        Condition: { ...viaSecretsManager, 'ForAnyValue:StringEquals': { 'kms:ResourceAliases': 'alias/payments' } },
      },
    };

    const stack = gatewayWith((scope) => ({ secrets: secretsIn(scope) }), { env });
    const policies = propertiesIn(stack, 'AWS::IAM::Policy').map(({ PolicyDocument }) => PolicyDocument.Statement);
    const secretsRead = (statements) =>
      ['adapty', 'botsi'].filter((name) => JSON.stringify(statements).includes(`${name}-AbCdEf`));

    expect(new Set(policies.flatMap(secretsRead)).size).toBe(2);
    for (const statements of policies)
      expect(statements.filter(({ Action }) => Action === 'kms:Decrypt')).toMatchObject(
        secretsRead(statements).map((name) => decryption[name]),
      );
  });

  test('that is imported by name reaches the CLI and the functions by name', () => {
    const stack = gatewayWith((scope) => ({
      secrets: { adapty: Secret.fromSecretNameV2(scope, 'Key', 'shop-adapty') },
    }));
    const outputs = Object.entries(Template.fromStack(stack).findOutputs('*')).map(([id, { Value }]) => [id, Value]);
    const variables = propertiesIn(stack, 'AWS::Lambda::Function').map(({ Environment }) => Environment.Variables);

    expect(findOutput(Object.fromEntries(outputs), 'adapty')).toBe('shop-adapty');
    expect(new Set(variables.flatMap(({ ADAPTY_KEY_SECRET }) => ADAPTY_KEY_SECRET ?? []))).toEqual(
      new Set(['shop-adapty']),
    );
  });

  const elsewhere = 'arn:aws:secretsmanager:us-east-1:222222222222:secret:shop/key';
  test.each([
    ['fromSecretNameV2', 'shop/prod-secret', 'shop/prod-secret'],
    ['fromSecretPartialArn', `${SECRET}shop-adapty`, 'shop-adapty'],
    ['fromSecretPartialArn', elsewhere, elsewhere],
    ['fromSecretCompleteArn', `${SECRET}shop-adapty-AbCdEf`, `${SECRET}shop-adapty-AbCdEf`],
  ])('from %s(%s) is asked for as %s', (method, given, id) => {
    const stack = newStack({ env });
    expect(secretIdOf(Secret[method](stack, 'Key', given), stack)).toBe(id);
  });
});

describe('throttles', () => {
  /** Each method's rate and burst, found as API Gateway finds them, and each function's reserved concurrency. */
  function limitsWith(props) {
    const stack = sharedGateway(props);
    const { api } = stack.node.findChild('Gateway');
    const [{ MethodSettings }] = propertiesIn(stack, 'AWS::ApiGateway::Stage');
    const unused = new Set(MethodSettings);
    const limits = { validations: new Set(), others: new Set() };
    for (const { resource, httpMethod } of api.methods) {
      const path = `/${resource.path.replaceAll('/', '~1')}`;
      const setting =
        MethodSettings.find(({ ResourcePath, HttpMethod }) => ResourcePath === path && HttpMethod === httpMethod) ??
        MethodSettings.find(({ ResourcePath }) => ResourcePath === '/*');
      unused.delete(setting);
      limits[resource.path.endsWith('/validate') ? 'validations' : 'others'].add(
        `${setting.ThrottlingRateLimit}/${setting.ThrottlingBurstLimit}`,
      );
    }
    // A setting for a method that does not exist would fail the deploy.
    expect([...unused]).toEqual([]);
    const reserved = propertiesIn(stack, 'AWS::Lambda::Function').flatMap((each) =>
      'ReservedConcurrentExecutions' in each ? `${each.Description} ${each.ReservedConcurrentExecutions}` : [],
    );
    return { validations: [...limits.validations], others: [...limits.others], reserved };
  }

  const throttle = { rateLimit: 5000, burstLimit: 2500 };
  const otherRoutesThrottle = { rateLimit: 300, burstLimit: 50 };

  test.each([
    ['by default leave room for validations, and reserve nothing', {}, '2000/1000', '1000/200'],
    ['give every route a `throttle` that is set alone', { throttle }, '5000/2500', '5000/2500'],
    ['can be set apart', { throttle, otherRoutesThrottle, adapty: { enabled: false } }, '5000/2500', '300/50'],
  ])('%s', (_, props, validations, others) => {
    expect(limitsWith(props)).toEqual({ validations: [validations], others: [others], reserved: [] });
  });

  test('validationConcurrency reserves instances for each validation function alone', () => {
    expect(limitsWith({ validationConcurrency: 100 }).reserved).toEqual(
      ['paddle', 'stripe', 'apple', 'google'].map((store) => `validate-${store} 100`),
    );
  });
});

test('warmThroughput warms the table and each of its indexes', () => {
  const stack = gatewayWith(() => ({ warmThroughput: { writeUnitsPerSecond: 20_000 } }));
  const [table] = propertiesIn(stack, 'AWS::DynamoDB::Table');
  for (const { WarmThroughput } of [table, ...table.GlobalSecondaryIndexes])
    expect(WarmThroughput).toEqual({ WriteUnitsPerSecond: 20_000 });
});

test.each([
  [{ warmThroughput: {} }, 'warmThroughput: must have readUnitsPerSecond'],
  [{ warmThroughput: { writeUnitsPerSecond: 3999 } }, 'warmThroughput.writeUnitsPerSecond: Too small'],
  [{ warmThroughput: { readUnitsPerSecond: 11_999 } }, 'warmThroughput.readUnitsPerSecond: Too small'],
  [{ validationConcurrency: 0 }, 'validationConcurrency: Too small'],
  [{ otherRoutesThrottle: { rateLimit: 100 } }, 'otherRoutesThrottle.burstLimit'],
])('the construct refuses %j', (props, message) => {
  expect(() => gatewayWith(() => props)).toThrow(message);
});

describe("a gateway's name", () => {
  test('is its own in the API, the functions and the alarms, though others have the same id', () => {
    const stack = newStack();
    const parents = [stack, new Construct(stack, 'Shop'), new Construct(stack, 'Games')];
    for (const parent of parents) new PurchaseGateway(parent, 'Gateway', { adapty: { enabled: false } });

    const names = propertiesIn(stack, 'AWS::ApiGateway::RestApi').map(({ Name }) => Name);
    const inFunctions = propertiesIn(stack, 'AWS::Lambda::Function').map(
      ({ Environment }) => Environment.Variables.POWERTOOLS_SERVICE_NAME,
    );
    const alarms = JSON.stringify(propertiesIn(stack, 'AWS::CloudWatch::Alarm'));
    const inAlarms = [...alarms.matchAll(/"Name":"service","Value":"(.*?)"/g)].map(([, name]) => name);

    expect(names.toSorted()).toEqual([
      expect.stringMatching(/^test-Games-Gateway-\w{8}$/),
      'test-Gateway',
      expect.stringMatching(/^test-Shop-Gateway-\w{8}$/),
    ]);
    for (const used of [inFunctions, inAlarms]) expect(new Set(used)).toEqual(new Set(names));
  });

  const nameAt = (path) => serviceNameOf(path.split('/').reduce((scope, id) => new Construct(scope, id), newStack()));

  test('differs for paths that read alike, and ignores a parent named Default', () => {
    expect(new Set(['A/B-C', 'A-B/C', 'A/B/C', 'A-B-C'].map(nameAt)).size).toBe(4);
    expect(nameAt('Default/Gateway')).toBe('test-Gateway');
  });
});
