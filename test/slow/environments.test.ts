// CDK's template validator, which is too slow for the tests in stack/.

import { expect, onTestFinished, test, vi } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { everyOption, newStack, runApp, templateOfEnvironment, wholeTemplateOf } from '../stack/support.ts';

test.each([
  ['dev', 'Delete'],
  ['staging', 'Delete'],
  ['prod', 'Retain'],
])("%s synthesizes, and its table's deletion policy is %s", async (env, DeletionPolicy) => {
  const tables = (await templateOfEnvironment(env, { validates: true })).findResources('AWS::DynamoDB::Table');
  expect(Object.values(tables)).toMatchObject([{ DeletionPolicy }]);
});

test('an unknown environment fails with the choices', async () => {
  expect(await runApp('production')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('dev, staging, prod'),
  });
});

test('a gateway with every option passes the template validator', () => {
  vi.stubEnv('CDK_VALIDATION', undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const stack = newStack({}, { '@aws-cdk/core:validateAgainstDefaultRules': true });
  new PurchaseGateway(stack, 'Gateway', { ...everyOption(stack, 'Gateway'), restoredTable: 'restored-table' });
  expect(() => wholeTemplateOf(stack)).not.toThrow();
});
