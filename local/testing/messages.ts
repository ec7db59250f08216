// The messages between `startLocalGateway` (testing.ts), which runs in a test's process, and the child process in which
// the gateway runs (gateway-process.ts).
import * as z from 'zod/mini';

const text = z.optional(z.string());

/** The only message to the child: the options to start with. `LocalGatewayOptions` in types.ts explains them. */
export const startSchema = z.strictObject({
  config: z._default(z.unknown(), {}),
  keys: z.optional(z.strictObject({ backend: text, operator: text, viewer: text, webhook: text })),
  signingSecret: text,
  port: z._default(z.int().check(z.gte(0), z.lte(65_535)), 0),
  dataDir: text,
  useProducts: z.optional(z.boolean()),
  providerKeys: z.optional(z.strictObject({ adapty: text, botsi: text })),
});

/** A message from the child: the gateway is ready, it has failed, or one of its functions has logged a line. */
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
