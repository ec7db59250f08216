// Turns the event that API Gateway gives a function into an `ApiRequest`, which is what every route's code reads.

import * as z from 'zod/mini';
import { ApiError } from '../../contract/api-error.ts';
import { parseBody } from './parse-body.ts';

const strings = z.nullish(z.record(z.string(), z.string()));
const stringLists = z.nullish(z.record(z.string(), z.array(z.string())));

const eventSchema = z.object({
  resource: z.string(),
  headers: strings,
  multiValueHeaders: stringLists,
  pathParameters: strings,
  queryStringParameters: strings,
  multiValueQueryStringParameters: stringLists,
  body: z.nullish(z.string()),
  isBase64Encoded: z.optional(z.boolean()),
  requestContext: z.object({ path: z.string() }),
});

export interface ApiRequest {
  /** The headers, by lower-case name. */
  readonly headers: Record<string, string | undefined>;
  /** The last value of each query parameter. */
  readonly query: Record<string, string>;
  /** The path parameters as they were sent, still percent-encoded. */
  readonly encodedPathParameters: Record<string, string>;
  /** The time, in epoch milliseconds, by which the handler must stop waiting for anything. */
  readonly deadline: number;
  /** Every value of a header that may have been sent on several lines, joined with commas. */
  listHeader(name: string): string | undefined;
  /** The decoded path parameters. Throws a 400 if one cannot be decoded. */
  pathParameters(): Record<string, string>;
  /** Every value of each query parameter. */
  wholeQuery(): URLSearchParams;
  bytes(): Buffer;
  /** The body as JSON. Throws a 400 or a 413 if it cannot be parsed or is too large. */
  json(): unknown;
  /**
   * Turns a path of this API into one that the caller can request, by putting the stage or a custom domain's base path
   * in front.
   */
  linkTo(path: string): string;
}

// Path parameters must be decoded here. A REST API decodes query values, but leaves path parameters as they were sent.
// https://github.com/hotsock/voker/blob/7ef7551/vokerhttp/testdata/apigwv1-request.json
function decodeParameter(name: string, value: string): string {
  try {
    return decodeURIComponent(value);
  } catch (cause) {
    throw new ApiError(400, 'value_error', `${name} must be percent-encoded UTF-8: write % as %25`, { cause });
  }
}

const segments = (path: string): string[] => path.split('/').filter(Boolean);

/**
 * Reads API Gateway's event. With `takesKeyInQuery`, the query parameter `key` counts as the `Authorization` header.
 */
export function readRequest(rawEvent: unknown, deadline: number, takesKeyInQuery = false): ApiRequest {
  const event = eventSchema.parse(rawEvent);
  const headers = Object.fromEntries(
    Object.entries(event.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
  // An unencoded `+` in a query is decoded as a space. No key has a space, so each one is turned back into a `+`.
  const keyInQuery = takesKeyInQuery && event.queryStringParameters?.key?.trim().replaceAll(' ', '+');
  if (keyInQuery) headers.authorization = keyInQuery;
  const bytes = () => Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8');
  return {
    headers,
    bytes,
    query: event.queryStringParameters ?? {},
    encodedPathParameters: event.pathParameters ?? {},
    deadline,
    listHeader(name) {
      const values = Object.entries(event.multiValueHeaders ?? {}).flatMap(([each, lines]) =>
        each.toLowerCase() === name.toLowerCase() ? lines : [],
      );
      return values.length > 0 ? values.join(',') : headers[name.toLowerCase()];
    },
    wholeQuery: () =>
      new URLSearchParams(
        Object.entries({ ...event.queryStringParameters, ...event.multiValueQueryStringParameters }).flatMap(
          ([name, values]) => [values].flat().map((value): [string, string] => [name, value]),
        ),
      ),
    pathParameters: () =>
      Object.fromEntries(
        Object.entries(event.pathParameters ?? {}).map(([name, value]) => [name, decodeParameter(name, value)]),
      ),
    json: () => parseBody(bytes(), headers['content-type']),
    linkTo(path) {
      // `resource` is the route's template. Whatever the real path has in front of it is the stage or base path.
      const base = segments(event.requestContext.path).slice(0, -segments(event.resource).length);
      return base.map((segment) => `/${segment}`).join('') + path;
    },
  };
}
