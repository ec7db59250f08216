// Creates the Lambda functions behind the REST API, and connects each of the API's paths to its function. gateway.ts
// calls it. The routes of version 0.1.0 are in the gateway's own stack and newer ones are in a nested stack, as
// placement.ts decides.

import { Duration } from 'aws-cdk-lib';
import {
  AwsIntegration,
  type IResource,
  LambdaIntegration,
  Method,
  Resource,
  type RestApi,
} from 'aws-cdk-lib/aws-apigateway';
import { ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { isProxied } from '../shared/contract/operations.ts';
import { enabledProviders } from '../shared/contract/settings.ts';
import { CONSOLE_RESOURCES, deployedOperations, proxiesOf, resourcesOf } from './api-resources.ts';
import { createFunction, type GatewayParts } from './function.ts';
import type { FunctionName } from './permissions.ts';
import { isNestedFunction } from './placement.ts';

/**
 * The timeout of a function behind the API. API Gateway gives up after 29 s, and ending just before that lets the
 * function answer with an error of its own.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-execution-service-limits-table.html
 */
const ROUTE_TIMEOUT = Duration.seconds(28);
const CONSOLE_TIMEOUT = Duration.seconds(5);

/** One function, with the method and the paths that lead to it. */
interface Route {
  readonly name: FunctionName;
  readonly method: string;
  readonly paths: string[];
  readonly timeout?: Duration;
}

/**
 * The optional parts that have routes and are turned on. The list becomes a stack output, from which `doctor --deep`
 * learns which routes to expect.
 */
export const deployedParts = ({ settings, deployment }: GatewayParts): string[] => [
  ...enabledProviders(settings),
  ...(settings.appStore ? ['appStore'] : []),
  ...(deployment.console.enabled ? ['console'] : []),
];

/**
 * Lists the routes to deploy. An operation has a function of its own, unless it is proxied. All of a provider's proxied
 * operations share that provider's relay function, which catch-all `{proxy+}` paths lead to.
 */
function routesOf({ settings, deployment }: GatewayParts): Route[] {
  const routes: Route[] = [];
  for (const [name, operation] of deployedOperations(settings))
    if (!isProxied(name)) routes.push({ name, method: operation.method, paths: resourcesOf(operation) });
  for (const provider of enabledProviders(settings))
    routes.push({ name: `${provider}-relay`, method: 'ANY', paths: proxiesOf(provider) });
  if (deployment.console.enabled)
    routes.push({ name: 'console', method: 'GET', paths: CONSOLE_RESOURCES, timeout: CONSOLE_TIMEOUT });
  return routes;
}

function addToOwnStack(api: RestApi, { method, paths }: Route, lambda: LambdaFunction): void {
  for (const path of paths)
    api.root.resourceForPath(path).addMethod(method, new LambdaIntegration(lambda, { allowTestInvoke: false }));
}

/**
 * Adds a route whose resources and methods are in a nested stack. Although they are in another stack than the API, CDK
 * still makes the API's deployment wait for them, and makes a new deployment when they change.
 */
function addToNestedStack(stack: Construct, api: RestApi, { method, paths }: Route, lambda: LambdaFunction): void {
  // The permission and the integration are written out here, because CDK's `LambdaIntegration` would add a permission
  // that refers to the API's stage. The stage depends on this stack, so that would be a circular dependency.
  lambda.addPermission('Api', {
    principal: new ServicePrincipal('apigateway.amazonaws.com'),
    sourceArn: api.arnForExecuteApi(),
  });
  const invocations = `2015-03-31/functions/${lambda.functionArn}/invocations`;
  const childOf = (parent: IResource, pathPart: string): IResource =>
    parent.getResource(pathPart) ?? new Resource(stack, `${parent.path} ${pathPart}`, { parent, pathPart });

  for (const path of paths)
    new Method(stack, `${method} ${path}`, {
      resource: path.split('/').slice(1).reduce(childOf, api.root),
      httpMethod: method,
      integration: new AwsIntegration({ proxy: true, service: 'lambda', path: invocations }),
    });
}

/** Creates the functions behind the API, and routes their paths to them. */
export function createRoutes(
  scope: Construct,
  api: RestApi,
  parts: GatewayParts,
): Partial<Record<FunctionName, LambdaFunction>> {
  const functions: Partial<Record<FunctionName, LambdaFunction>> = {};
  function functionFor({ name, timeout = ROUTE_TIMEOUT }: Route): LambdaFunction {
    functions[name] = createFunction(scope, name, timeout, parts);
    return functions[name];
  }

  const routes = routesOf(parts);
  // The routes in the gateway's own stack are added first. A resource that several routes share goes in the stack of
  // the first route to need it, and it must not move to the nested stack.
  for (const route of routes) if (!isNestedFunction(route.name)) addToOwnStack(api, route, functionFor(route));
  // `/v1/webhooks` always goes in the gateway's own stack. Adapty's notifications arrive under it, and so do the
  // stores', whose routes are nested. Without this line, turning Adapty on or off would move it between stacks.
  api.root.resourceForPath('/v1/webhooks');
  for (const route of routes)
    if (isNestedFunction(route.name)) addToNestedStack(parts.nested.functions, api, route, functionFor(route));
  return functions;
}
