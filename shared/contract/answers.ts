// The bodies of the gateway's own answers. The client parses with these, and the OpenAPI file is made from them.
import * as z from 'zod/mini';
import { accessCheckSchema, accessListSchema, accessSchema, temporaryAccessSchema } from './access.ts';
import { anyHistoryEntrySchema } from './history.ts';
import { identitySchema } from './identity.ts';
import { purchaseSchema, purchaseTokenSchema } from './purchase.ts';
import { statusSchema } from './status.ts';

const nextCursor = z.nullable(z.string());

export const answers = {
  /** The provider's own answer to a validation, to which the gateway adds `purchase`. */
  validation: z.looseObject({ purchase: purchaseSchema }),
  /** The 202 for a purchase that is recorded, and left to the retry worker. */
  accepted: z.object({ data: z.null(), purchase: purchaseSchema }),
  purchase: z.object({ data: purchaseSchema }),
  purchases: z.object({ data: z.array(purchaseSchema), next_cursor: nextCursor }),
  /** The result of a search by token. */
  found: z.object({ data: z.array(purchaseSchema) }),
  replays: z.object({ data: z.object({ replayed: z.number() }), next_cursor: nextCursor }),
  token: z.object({ data: purchaseTokenSchema }),
  history: z.object({ data: z.array(anyHistoryEntrySchema), next_cursor: nextCursor }),
  republished: z.object({ data: z.object({ published: z.number() }), next_cursor: nextCursor }),
  identity: z.object({ data: identitySchema }),
  access: z.object({ data: accessSchema }),
  accessList: z.object({ data: accessListSchema }),
  accessChecks: z.object({ data: z.array(accessCheckSchema) }),
  temporaryAccess: z.object({ data: temporaryAccessSchema }),
  temporaryAccessList: z.object({ data: z.array(temporaryAccessSchema) }),
  status: z.object({ data: statusSchema }),
  /** A provider's answer to a relayed call, of which only the `data` wrapper is described. */
  providerData: z.looseObject({ data: z.looseObject({}) }),
};
