import * as z from 'zod/mini';
import { CALLERS } from './operations.ts';

/** A key by its name and kind. */
export const callerKeySchema = z.object({ name: z.string(), kind: z.enum(CALLERS) });

/** What a key may know of itself, and of the gateway that it opens. */
export const identitySchema = z.object({
  key: callerKeySchema,
  providers: z.array(z.string()),
  /** The setting `accessLevels`. */
  access_levels: z.nullable(z.array(z.string())),
  /** The levels that `botsi.products` names. */
  product_levels: z.array(z.string()),
});

export type CallerKey = z.infer<typeof callerKeySchema>;
export type Identity = z.infer<typeof identitySchema>;

/** Who asks for an action, and why. */
export interface Actor extends CallerKey {
  readonly reason?: string | undefined;
}
