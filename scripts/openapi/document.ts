import * as z from 'zod/mini';
import packageJson from '../../package.json' with { type: 'json' };
import { accessEventSchema, accessSchema } from '../../shared/contract/access.ts';
import {
  CALLERS,
  mediaTypeOf,
  type Operation,
  type OperationName,
  opens,
  operations,
  pathsOf,
} from '../../shared/contract/operations.ts';
import { purchaseEventSchema, purchaseSchema, refundEventSchema } from '../../shared/contract/purchase.ts';
import { type Contract, contracts, type Outcome } from './contracts.ts';
import { apiExamples, type Example } from './manual-examples.ts';

const purchase = z.optional(purchaseSchema);

const components = {
  Purchase: purchaseSchema,
  PurchaseEvent: purchaseEventSchema,
  RefundEvent: refundEventSchema,
  Access: accessSchema,
  AccessEvent: accessEventSchema,
  AdaptyError: z.looseObject({
    errors: z.array(
      z.union([z.looseObject({ source: z.nullable(z.string()), errors: z.array(z.string()) }), z.string()]),
    ),
    error_code: z.string(),
    status_code: z.number(),
    purchase,
  }),
  StripeError: z.looseObject({
    errors: z.array(
      z.looseObject({ detail: z.string(), source: z.looseObject({ pointer: z.string() }), status: z.string() }),
    ),
    purchase,
  }),
  BotsiError: z.looseObject({ error: z.string(), code: z.string(), purchase }),
};

const errorSchemas = {
  adapty: components.AdaptyError,
  stripe: z.union([components.StripeError, components.AdaptyError]),
  botsi: components.BotsiError,
};

/** Describes a value once it is parsed: for a request, that is its clean form. Components are referred to by name. */
function jsonSchemaOf(schema: z.core.$ZodType, { inline = false } = {}): object {
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    io: 'output',
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      // Later releases may add fields to an answer, and a generated client must not refuse them.
      if (zodSchema._zod.def.type === 'object' && !zodSchema._zod.def.catchall) delete jsonSchema.additionalProperties;
      const name = Object.entries(components).find(([, component]) => Object.is(component, zodSchema))?.[0];
      if (!name || (inline && zodSchema === schema)) return;
      for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
      jsonSchema.$ref = `#/components/schemas/${name}`;
    },
  });
  return json;
}

const text = { type: 'string' };
const content = (operation: Operation, schema: z.ZodMiniType, examples: object | undefined) => ({
  [mediaTypeOf(operation)]: { schema: jsonSchemaOf(schema), examples },
});

/** The examples come from the manual, where a test runs them. */
function examplesFor({ method }: Operation, path: string): Example[] {
  const pattern = new RegExp(`^${path.replace(/\{\w+\}/g, '[^/]+')}$`);
  return apiExamples().filter(({ request }) => request.method === method && pattern.test(request.path));
}

/** Names each value for its heading in the manual, which lets a viewer pair a request with its answer. */
function byHeading(examples: Example[], pick: (example: Example) => unknown): object | undefined {
  const entries = examples
    .map((example) => ({ summary: example.heading, value: pick(example) }))
    .filter(({ value }) => value !== undefined)
    .map((entry) => [entry.summary.toLowerCase().replace(/\W+/g, '-'), entry]);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** The manual prints one purchase whole. The others, which it prints without an id, would not fit the schema. */
const withShortenedPurchase = z.object({ purchase: z.object({ id: z.optional(z.never()) }) });

/** `key` is a status, or a range such as `2XX`. */
function answerUnder(key: string, { answer }: Example): unknown {
  if (withShortenedPurchase.safeParse(answer?.body).success) return undefined;
  return String(answer?.status).startsWith(key.replace('XX', '')) ? answer?.body : undefined;
}

function parametersOf(path: string, { headers = {}, query }: Contract, examples: Example[]): object[] {
  return [
    ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({ name, in: 'path', required: true, schema: text })),
    ...Object.entries(query?.shape ?? {}).map(([name, schema]) => ({
      name,
      in: 'query',
      schema: jsonSchemaOf(schema),
    })),
    ...Object.entries(headers).map(([name, description]) => ({
      name,
      in: 'header',
      description,
      schema: text,
      examples: byHeading(examples, ({ request }) => request.headers[name]),
    })),
  ];
}

function keysNeededBy(operation: Operation): string {
  const kinds = CALLERS.filter((kind) => opens(kind, operation));
  if (kinds.length === 0) return 'Needs no key.';
  return `Needs a key of the kind ${kinds.join(' or ')}${operation.takesKeyInQuery ? ', which may be in the query' : ''}.`;
}

const ANSWER_HEADERS: Record<string, string> = {
  Location:
    "The purchase's path. It includes the stage, so resolve it against the gateway's URL, and do not append it.",
  'Retry-After': 'The seconds until the next attempt is expected.',
};

function describe(name: OperationName, operation: Operation, path: string): object {
  const contract = contracts[name];
  const examples = examplesFor(operation, path);
  const isSubpath = path !== operation.path;
  const errors = errorSchemas[operation.dialect];
  const outcomes: Record<string, Outcome> = {
    ...(isSubpath ? contract.subpathResponses : contract.responses),
    '4XX': { description: "Bad input, a wrong key, or the provider's refusal.", schema: errors },
    '5XX': { description: 'The provider or the gateway is unavailable, or access is unknown.', schema: errors },
  };
  const responses = Object.entries(outcomes).map(([status, { description, schema, headers }]) => [
    status,
    {
      description,
      headers:
        headers &&
        Object.fromEntries(
          headers.map((header) => [header, { description: ANSWER_HEADERS[header], required: true, schema: text }]),
        ),
      content:
        schema &&
        content(
          operation,
          schema,
          byHeading(examples, (example) => answerUnder(status, example)),
        ),
    },
  ]);
  const bodies = byHeading(examples, ({ request }) => request.body && JSON.parse(request.body));
  return {
    operationId: isSubpath ? `${name}-level` : name,
    summary: operation.summary,
    description: keysNeededBy(operation),
    security: operation.caller === 'anyone' ? [] : undefined,
    tags: [operation.provider ?? 'gateway'],
    parameters: parametersOf(path, contract, examples),
    requestBody: contract.body && { required: true, content: content(operation, contract.body, bodies) },
    responses: Object.fromEntries(responses),
  };
}

const SIGNATURE_HEADERS = {
  'webhook-id': "The event's id, which is the same in every attempt.",
  'webhook-timestamp': 'The time of this attempt, in Unix seconds.',
  'webhook-signature': 'A Standard Webhooks signature for each signing key, separated by spaces.',
};

const webhook = (operationId: string, summary: string, event: z.ZodMiniType): object => ({
  post: {
    operationId,
    summary,
    description: 'Posted to the setting `events.url`. It can arrive twice, and in any order.',
    security: [],
    parameters: Object.entries(SIGNATURE_HEADERS).map(([name, description]) => ({
      name,
      in: 'header',
      required: true,
      description,
      schema: text,
    })),
    requestBody: { required: true, content: { 'application/json': { schema: jsonSchemaOf(event) } } },
    responses: { '2XX': { description: 'Delivered. After any other answer it is sent again.' } },
  },
});

export function openApiText(): string {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, operation] of Object.entries(operations) as [OperationName, Operation][]) {
    for (const path of pathsOf(operation))
      paths[path] = { ...paths[path], [operation.method.toLowerCase()]: describe(name, operation, path) };
  }
  const document = {
    openapi: '3.1.0',
    info: {
      title: packageJson.name,
      version: packageJson.version,
      description: packageJson.description,
      license: { name: 'MIT', identifier: 'MIT' },
    },
    servers: [{ url: 'http://127.0.0.1:8787', description: 'The local run' }],
    security: [{ key: [] }],
    paths,
    webhooks: {
      'access.changed': webhook('access-changed', "A user's access has changed", accessEventSchema),
      purchase: webhook('purchase-settled', 'A purchase is validated, rejected or dead-lettered', purchaseEventSchema),
      refund: webhook(
        'purchase-refunded',
        'With `events.refunds`, a purchase is refunded or its refund reversed',
        refundEventSchema,
      ),
    },
    components: {
      securitySchemes: {
        key: {
          type: 'apiKey',
          in: 'header',
          name: 'Authorization',
          description: '`Api-Key <key>`, `Bearer <key>` or the bare key.',
        },
      },
      schemas: Object.fromEntries(
        Object.entries(components).map(([name, schema]) => [name, jsonSchemaOf(schema, { inline: true })]),
      ),
    },
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}
