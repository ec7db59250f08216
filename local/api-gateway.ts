import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import { findResource } from './find-resource.ts';
import { type Serve, sendJson } from './http.ts';
import { functionWithId, type LocalFunction } from './lambda.ts';
import type { Template } from './template.ts';

/** API Gateway answers a larger request with a 413 of its own, in words that a template cannot change. */
const MAX_LAMBDA_PAYLOAD_BYTES = 6 * 1024 * 1024;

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

/** API Gateway's own errors, as the template words them. */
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

const lastValues = (pairs: [string, string][]) => (pairs.length > 0 ? Object.fromEntries(pairs) : null);
const allValues = (pairs: [string, string][]) =>
  lastValues(pairs) &&
  Object.fromEntries(
    pairs.map(([name]) => [name, pairs.filter(([other]) => other === name).map(([, value]) => value)]),
  );

/**
 * Plays API Gateway: turns each HTTP request into a Lambda event. The path may omit the stage, as on a custom domain.
 * https://docs.aws.amazon.com/apigateway/latest/developerguide/set-up-lambda-proxy-integrations.html
 */
export function apiGateway(template: Template, functions: Map<string, LocalFunction>): Serve {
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
    if (!result) return respondAsGateway(response, 'DEFAULT_5XX');
    response.writeHead(result.statusCode, result.headers).end(result.body);
  };
}
