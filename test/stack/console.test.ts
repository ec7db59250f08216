import { expect, test } from 'vitest';
import { gatewayWith, sharedGateway, wholeTemplateOf } from './support.ts';

test("the console's function may only write its log", () => {
  const policies = wholeTemplateOf(sharedGateway()).findResources('AWS::IAM::Policy');
  const [[, { Properties }]] = Object.entries(policies).filter(([id]) => id.includes('console'));
  expect(Properties.PolicyDocument.Statement.flatMap(({ Action }) => Action)).toEqual([
    'logs:CreateLogStream',
    'logs:PutLogEvents',
  ]);
});

test.each([
  [{ enabled: 'no' }, 'console.enabled: Invalid input'],
  [{ enable: false }, 'Unrecognized key: "enable"'],
])('the construct refuses the console setting %j', (console, message) => {
  expect(() => gatewayWith(() => ({ console }))).toThrow(message);
});
