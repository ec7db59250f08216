// Simulates AWS's API Gateway for the local run. The routes and error bodies are read from the same CloudFormation
// template that a deploy uses. run.ts serves every request to the gateway's API through `apiGateway`.

import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import type { Clock } from './clock.ts';
import { findResource } from './find-resource.ts';
import { type Serve, sendJson } from './http.ts';
import { functionWithId, type LocalFunction } from './lambda.ts';
import type { Template } from './template.ts';

/** The largest request that Lambda takes. API Gateway answers a larger one with a 413 that a template cannot reword. */
const MAX_LAMBDA_PAYLOAD_BYTES = 6 * 1024 * 1024;

/** What a function must return. Any other result is treated as a failure of the function. */
const resultSchema = z.strictObject({
  statusCode: z.int(),
  headers: z.record(z.string(), z.string()),
  body: z.string(),
});

interface Route {
  readonly method: string;
  readonly resource: string;
  readonly lambda: LocalFunction;
}

/** Each resource's path, by its logical id. */
function resourcePaths(template: Template): Map<string, string> {
  const resources = template.resources('AWS::ApiGateway::Resource', { ParentId: z.string(), PathPart: z.string() });
  function pathOf(resourceId: string): string {
    const resource = resources.find(({ id }) => id === resourceId)?.properties;
    return resource ? `${pathOf(resource.ParentId)}/${resource.PathPart}` : '';
  }
  return new Map(resources.map(({ id }) => [id, pathOf(id)]));
}

function routesOf(template: Template, paths: Map<string, string>, functions: Map<string, LocalFunction>): Route[] {
  const shape = {
    HttpMethod: z.string(),
    ResourceId: z.string(),
    Integration: z.object({ Type: z.literal('AWS_PROXY'), Uri: z.string() }),
  };
  return template
    .resources('AWS::ApiGateway::Method', shape)
    .map(({ properties: { HttpMethod, ResourceId, Integration } }) => ({
      method: HttpMethod,
      resource: paths.get(ResourceId) ?? '',
      lambda: functionWithId(functions, Integration.Uri.split('/').at(-2)),
    }));
}

/** Makes a function that sends one of API Gateway's own errors, with the status, headers and body in the template. */
function gatewayResponder(template: Template): (response: ServerResponse, type: string) => void {
  const responses = template.resources('AWS::ApiGateway::GatewayResponse', {
    ResponseType: z.string(),
    StatusCode: z.coerce.number(),
    ResponseParameters: z.record(z.string(), z.string()).default({}),
    ResponseTemplates: z.object({ 'application/json': z.string() }),
  });
  return (response, type) => {
    const found = responses.find(({ properties }) => properties.ResponseType === type)?.properties;
    if (!found) throw new Error(`The template has no gateway response ${type}`);
    // In the template, a header's fixed value is wrapped in single quotes.
    for (const [name, quoted] of Object.entries(found.ResponseParameters))
      response.setHeader(name.replace('gatewayresponse.header.', ''), quoted.slice(1, -1));
    response
      .writeHead(found.StatusCode, { 'Content-Type': 'application/json' })
      .end(found.ResponseTemplates['application/json']);
  };
}

function headerPairs({ rawHeaders }: IncomingMessage): [string, string][] {
  return rawHeaders.flatMap((name, index): [string, string][] =>
    index % 2 === 0 ? [[name, rawHeaders[index + 1] ?? '']] : [],
  );
}

// A Lambda event has headers and query parameters in two forms: with each name's last value, and with all its values.
// Both forms are null when there are none.
const lastValues = (pairs: [string, string][]) => (pairs.length > 0 ? Object.fromEntries(pairs) : null);
const allValues = (pairs: [string, string][]) =>
  lastValues(pairs) &&
  Object.fromEntries(
    pairs.map(([name]) => [name, pairs.filter(([other]) => other === name).map(([, value]) => value)]),
  );

/**
 * Makes the HTTP handler that turns each request into a Lambda event, invokes the route's function, and sends its
 * result. The path may omit the stage, as it does on a custom domain.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/set-up-lambda-proxy-integrations.html
 */
export function apiGateway(template: Template, functions: Map<string, LocalFunction>, clock: Clock): Serve {
  const paths = resourcePaths(template);
  const routes = routesOf(template, paths, functions);
  const respondAsGateway = gatewayResponder(template);
  const stage = template.resources('AWS::ApiGateway::Stage', { StageName: z.string() })[0]?.properties.StageName;
  const api = template.resources('AWS::ApiGateway::RestApi', { BinaryMediaTypes: z.array(z.string()).default([]) })[0];
  const isBinary = api?.properties.BinaryMediaTypes.includes('*/*') === true;

  return async (request, body, response) => {
    const [, fullPath = '', search] = /^([^?]*)(.*)$/s.exec(request.url ?? '') ?? [];
    const path = fullPath.replace(new RegExp(`^/${stage}(?=/)`), '');
    const found = findResource([...paths.values()], path);
    const route = routes.find(
      ({ method, resource }) => resource === found?.resource && [request.method, 'ANY'].includes(method),
    );
    // Despite its name, this is the error that API Gateway gives to a request that matches no route.
    if (!found || !route) return respondAsGateway(response, 'MISSING_AUTHENTICATION_TOKEN');
    if (body.length > MAX_LAMBDA_PAYLOAD_BYTES) return sendJson(response, 413, { message: 'Request Too Long' });

    const query = [...new URLSearchParams(search)];
    const headers = headerPairs(request);
    const event = {
      resource: route.resource,
      path,
      httpMethod: request.method,
      headers: lastValues(headers),
      multiValueHeaders: allValues(headers),
      queryStringParameters: lastValues(query),
      multiValueQueryStringParameters: allValues(query),
      pathParameters: lastValues(Object.entries(found.parameters)),
      stageVariables: null,
      requestContext: {
        requestId: randomUUID(),
        stage,
        path: fullPath,
        resourcePath: route.resource,
        httpMethod: request.method,
      },
      body: body.length === 0 ? null : body.toString(isBinary ? 'base64' : 'utf8'),
      isBase64Encoded: isBinary && body.length > 0,
    };

    const result = resultSchema.safeParse(await route.lambda.invoke(event).catch(() => undefined)).data;
    // The CLI and the console read the gateway's time from this header. Node would fill it in with the real time.
    response.setHeader('Date', new Date(clock.now()).toUTCString());
    if (!result) return respondAsGateway(response, 'DEFAULT_5XX');
    response.writeHead(result.statusCode, result.headers).end(result.body);
  };
}
