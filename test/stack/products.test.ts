import { CfnParameter } from 'aws-cdk-lib';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { beforeAll, expect, test } from 'vitest';
import { manyProducts } from '../support/products.ts';
import { gatewayWith, propertiesIn } from './support.ts';

const functionsWith = (products) =>
  propertiesIn(
    gatewayWith(
      () => ({ botsi: { products, recheckSeconds: null }, retry: { delaysSeconds: Array(50).fill(21_600) } }),
      {
        stackName: 's'.repeat(128),
      },
    ),
    'AWS::Lambda::Function',
  );

let functions = [];
beforeAll(() => {
  functions = functionsWith(manyProducts);
});

test("with 200 products, every function's environment fits Lambda's 4 KB", () => {
  // A reference becomes a name, a URL or an ARN, and those of this stack are all shorter.
  const resolved = (value) => (typeof value === 'string' ? value : 'x'.repeat(400));
  expect(functions.length).toBeGreaterThan(20);
  for (const { Environment } of functions) {
    const variables = Object.entries(Environment.Variables).map(([name, value]) => [name, resolved(value)]);
    expect(Buffer.byteLength(JSON.stringify(Object.fromEntries(variables)))).toBeLessThan(4096);
  }
});

test("a change to one product changes every function's code, and no change changes none", () => {
  const codeOf = (list) => list.map(({ Code }) => Code.S3Key);
  const changed = codeOf(functionsWith({ ...manyProducts, [Object.keys(manyProducts)[199]]: { accessLevel: null } }));

  expect(changed.filter((key) => codeOf(functions).includes(key))).toEqual([]);
  expect(codeOf(functionsWith(manyProducts))).toEqual(codeOf(functions));
});

test.each([
  [{ products: { gold: { accessLevel: 'gold' } } }, 'botsi.products.gold: must be {accessLevel, days, trialDays?}'],
  [{ products: { gold: { accessLevel: 'gold', days: 30, lifetime: true } } }, 'botsi.products.gold: must be'],
  [{ recheckSeconds: -1 }, 'botsi.recheckSeconds: Too small'],
])('the construct refuses %j', (botsi, message) => {
  expect(() => gatewayWith(() => ({ botsi }))).toThrow(message);
});

test('the construct refuses a product that is known only during the deploy', () => {
  const propsFor = (stack) => ({
    botsi: { products: { gold: { accessLevel: new CfnParameter(stack, 'Level').valueAsString, days: 30 } } },
  });
  expect(() => gatewayWith(propsFor)).toThrow('botsi.products must hold plain values');
});

test('a level that accessLevels lacks, if only by its case, is a warning and no error', () => {
  const botsi = { products: { gold: { accessLevel: 'Gold', days: 30 } } };
  const annotations = Annotations.fromStack(gatewayWith(() => ({ accessLevels: ['gold'], botsi })));
  annotations.hasWarning('*', Match.stringLikeRegexp('botsi.products gives "Gold"'));
  annotations.hasNoError('*', Match.anyValue());
});
