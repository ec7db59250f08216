import { createHash, X509Certificate } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { App, CfnParameter, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, test } from 'vitest';
import { PurchaseGateway } from '../../infra/gateway.ts';
import { bundlesDirectory } from '../../infra/paths.ts';
import { resolveProps } from '../../infra/props.ts';
import { APP } from '../support/apple.ts';
import { gatewayWith, newStack, sharedGateway, wholeTemplateOf } from './support.ts';

const VERIFYING = ['app-store-webhook', 'validate-apple'];

/** By function: the root certificate that is deployed beside its code. */
function rootsIn(stack) {
  const functions = Object.values(wholeTemplateOf(stack).findResources('AWS::Lambda::Function'));
  const roots = functions.flatMap(({ Properties, Metadata }) => {
    const file = resolve(App.of(stack).outdir, Metadata['aws:asset:path'], 'apple-root.pem');
    return existsSync(file) ? [[Properties.Description, readFileSync(file, 'utf8')]] : [];
  });
  return Object.fromEntries(roots);
}

test("with appStore, the two functions that verify get Apple's root and no other, and the stack passes cdk-nag", () => {
  const stack = newStack();
  Validations.of(stack.node.root).addPlugins(new AwsSolutionsChecks(stack.node.root));
  new PurchaseGateway(stack, 'Gateway', { appStore: { ...APP, forwardUrl: 'https://example.com/apple' } });

  const roots = rootsIn(stack);
  expect(Object.keys(roots).sort()).toEqual(VERIFYING);
  for (const root of Object.values(roots)) {
    expect(createHash('sha256').update(root).digest('hex')).toBe(
      '9a30e66217898cbc3fff23756803bb135c486b62b5d102e89338f39a3043c54f',
    );
    // As Apple publishes it.
    expect(new X509Certificate(root).fingerprint256.replaceAll(':', '')).toBe(
      '63343ABFB89A6A03EBB57E9B3F5FA7BE7C4F5C756F3017B3A8C488C3653E9179',
    );
  }

  // Forwarding uses the webhook's queue, which gets no events without events.url.
  const template = wholeTemplateOf(stack);
  template.hasResourceProperties('AWS::Lambda::Function', { Description: 'deliver-events' });
  template.resourceCountIs('AWS::SNS::Subscription', 0);
});

test('without appStore, nothing of the Apple part is deployed', () => {
  const stack = sharedGateway();
  const paths = stack.node.findAll().map(({ node }) => node.path);
  expect(paths.filter((path) => /app-store|signed-transactions|notifications-/.test(path))).toEqual([]);
  expect(rootsIn(stack)).toEqual({});
});

test('no other function loads the verifier', () => {
  const hasVerifier = (name) => readFileSync(join(bundlesDirectory, name, 'index.cjs'), 'utf8').includes('x5c');
  const functions = readdirSync('functions').map((file) => file.replace('.ts', ''));
  expect(functions.filter(hasVerifier)).toEqual(VERIFYING);
});

test.each([
  [{ appStore: { bundleId: 'com.example.app' } }, 'appStore.appAppleId'],
  [{ appStore: { ...APP, appAppleId: 'id1234567890' } }, "the app's Apple ID"],
  [{ appStore: { ...APP, bundleId: '' } }, 'must be a bundle id'],
  [{ appStore: { ...APP, forwardUrl: 'http://example.com/' } }, 'appStore.forwardUrl: must be an https:// URL'],
  [{ appStore: { ...APP, root: 'mine.pem' } }, 'root'],
  [{ appStore: APP, botsi: { enabled: false } }, 'appStore needs botsi'],
])('%j is refused', (props, problem) => {
  expect(() => resolveProps(props)).toThrow(problem);
});

test('a value that CloudFormation resolves is refused, since the file is written before the deploy', () => {
  const propsFor = (stack) => ({
    appStore: { ...APP, forwardUrl: `https://example.com/${new CfnParameter(stack, 'Path').valueAsString}` },
  });
  expect(() => gatewayWith(propsFor)).toThrow('appStore must hold plain values');
});
