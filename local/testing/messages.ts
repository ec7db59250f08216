// What `startLocalGateway` and the gateway's process tell each other.
import * as z from 'zod/mini';

const text = z.optional(z.string());

export const startSchema = z.strictObject({
  config: z._default(z.unknown(), {}),
  keys: z.optional(z.strictObject({ backend: text, operator: text, viewer: text, webhook: text })),
  signingSecret: text,
  port: z._default(z.int().check(z.gte(0), z.lte(65_535)), 0),
  dataDir: text,
  providerKeys: z.optional(z.strictObject({ adapty: text, botsi: text })),
});

export const reportSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('ready'),
    url: z.string(),
    consoleUrl: z.nullable(z.string()),
    keys: z.object({ backend: z.string(), operator: z.string(), viewer: z.string(), webhook: z.nullable(z.string()) }),
    signingSecret: z._default(z.nullable(z.string()), null),
  }),
  z.object({ type: z.literal('failed'), message: z.string() }),
  z.object({ type: z.literal('log'), functionName: z.string(), line: z.string() }),
]);
