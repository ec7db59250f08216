// Creates the gateway's REST API in API Gateway, with its stage, access log and error bodies. gateway.ts calls it, and
// routes.ts then adds the routes.

import { Validations } from 'aws-cdk-lib';
import {
  AccessLogField,
  AccessLogFormat,
  EndpointType,
  LogGroupLogDestination,
  ResponseType,
  RestApi,
  SecurityPolicy,
} from 'aws-cdk-lib/aws-apigateway';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { CfnWebACLAssociation } from 'aws-cdk-lib/aws-wafv2';
import type { Construct } from 'constructs';
import { ApiError, errorBody, noSuchRoute, unfinished } from '../shared/contract/api-error.ts';
import { deployedOperations } from './api-resources.ts';
import type { GatewayParts } from './function.ts';
import { removalPolicyOf } from './storage.ts';
import { throttleOptions } from './throttles.ts';

// The access log records a request's route, such as /v1/users/{customer_user_id}/access. It never records the actual
// path, which can hold a user's id.
const accessLogFormat = AccessLogFormat.custom(
  JSON.stringify({
    time: AccessLogField.contextRequestTime(),
    request_id: AccessLogField.contextRequestId(),
    lambda_request_id: AccessLogField.contextAwsEndpointRequestId(),
    method: AccessLogField.contextHttpMethod(),
    route: AccessLogField.contextResourcePath(),
    status: AccessLogField.contextStatus(),
    latency_ms: AccessLogField.contextResponseLatency(),
    error: AccessLogField.contextErrorResponseType(),
  }),
);

// The errors that API Gateway answers by itself, each with the error that the caller should see in its place. API
// Gateway's 413 is missing because that one cannot be reworded:
// https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-known-issues.html
const apiGatewayErrors: [ResponseType, ApiError][] = [
  // Despite its name, this is the error that API Gateway gives to a request that matches no route.
  [ResponseType.MISSING_AUTHENTICATION_TOKEN, noSuchRoute()],
  [
    ResponseType.THROTTLED,
    new ApiError(429, 'rate_limited', 'the gateway is over its rate limit: send the request again'),
  ],
  [ResponseType.DEFAULT_5XX, unfinished()],
];

/**
 * Rewords API Gateway's own errors, so that code written for a provider's errors can parse them. API Gateway allows one
 * body for each error, whatever the route, so the body has the fields of both Adapty's and Botsi's errors.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/supported-gateway-response-types.html
 */
function answerInProvidersShapes(api: RestApi): void {
  for (const [type, error] of apiGatewayErrors) {
    api.addGatewayResponse(type.responseType, {
      type,
      statusCode: String(error.status),
      responseHeaders: error.status >= 429 ? { 'Retry-After': "'5'" } : undefined,
      templates: {
        'application/json': JSON.stringify({ ...errorBody(error, 'adapty'), ...errorBody(error, 'botsi') }),
      },
    });
  }
}

/** The rules of cdk-nag, a security linter for CDK, that the API departs from on purpose. Each has its reason. */
const acknowledged = {
  'AwsSolutions-APIG2': 'Each function checks its request with zod, and answers in the shape that its callers parse.',
  'AwsSolutions-APIG3': "Callers are the team's own servers. The webAclArn prop adds a WAF.",
  'AwsSolutions-APIG4': 'Keys are checked inside each function, which spares a second cold start.',
  'AwsSolutions-APIG6': 'Execution logs would record paths, which hold user ids. Access logs are on.',
  'AwsSolutions-COG4': 'Callers are servers with API keys, not Cognito users.',
  'AwsSolutions-IAM4[Policy::arn:<AWS::Partition>:iam::aws:policy/service-role/AmazonAPIGatewayPushToCloudWatchLogs]':
    "API Gateway's account-wide logging role needs this managed policy.",
};

/** Creates the API without any routes, and the log group that holds its access log. */
export function createApi(
  scope: Construct,
  { serviceName, settings, deployment, nested }: GatewayParts,
): { api: RestApi; accessLogs: LogGroup } {
  const { stageName, domain, webAclArn, cloudWatchRole, logRetention } = deployment;
  const accessLogs = new LogGroup(scope, 'AccessLogs', {
    retention: logRetention,
    removalPolicy: removalPolicyOf(deployment),
  });
  const api = new RestApi(scope, 'Api', {
    restApiName: serviceName,
    endpointTypes: [EndpointType.REGIONAL],
    // Treating every media type as binary makes request bodies reach the functions as bytes. Otherwise API Gateway
    // would read them as UTF-8, whatever their charset.
    // https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-payload-encodings.html
    binaryMediaTypes: ['*/*'],
    cloudWatchRole,
    domainName: domain && { ...domain, securityPolicy: SecurityPolicy.TLS_1_2 },
    deployOptions: {
      stageName,
      ...throttleOptions(deployment, deployedOperations(settings)),
      accessLogDestination: new LogGroupLogDestination(accessLogs),
      accessLogFormat,
    },
  });
  // CDK adds an output for the URL, which would repeat the one that PurchaseGateway declares.
  api.node.tryRemoveChild('Endpoint');
  answerInProvidersShapes(api);
  if (webAclArn) new CfnWebACLAssociation(scope, 'Waf', { resourceArn: api.deploymentStage.stageArn, webAclArn });
  for (const [id, reason] of Object.entries(acknowledged))
    for (const construct of [api, nested.functions]) Validations.of(construct).acknowledge({ id, reason });
  return { api, accessLogs };
}
