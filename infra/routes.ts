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
 * API Gateway gives up after 29 s. Ending just before that lets the function word its own error.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-execution-service-limits-table.html
 */
const ROUTE_TIMEOUT = Duration.seconds(28);
const CONSOLE_TIMEOUT = Duration.seconds(5);

interface Route {
  readonly name: FunctionName;
  readonly method: string;
  readonly paths: string[];
  readonly timeout?: Duration;
}

/** The parts with routes that are turned on. `doctor --deep` expects those routes, and no others. */
export const deployedParts = ({ settings, deployment }: GatewayParts): string[] => [
  ...enabledProviders(settings),
  ...(settings.appStore ? ['appStore'] : []),
  ...(deployment.console.enabled ? ['console'] : []),
];

/** Each operation has a function of its own, or else goes to its provider's relay function. */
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

/** CDK still makes the API's deployment wait for these resources and methods, and renews it when they change. */
function addToNestedStack(stack: Construct, api: RestApi, { method, paths }: Route, lambda: LambdaFunction): void {
  // LambdaIntegration would add a permission that refers to the stage, and so make a circular dependency.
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
  // These come first, because a resource that several routes share goes in the stack of the first to need it.
  for (const route of routes) if (!isNestedFunction(route.name)) addToOwnStack(api, route, functionFor(route));
  // Adapty's webhook needs this one too, and turning Adapty on or off must not move it.
  api.root.resourceForPath('/v1/webhooks');
  for (const route of routes)
    if (isNestedFunction(route.name)) addToNestedStack(parts.nested.functions, api, route, functionFor(route));
  return functions;
}
