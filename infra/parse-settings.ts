import { en } from 'zod/locales';
import type * as z from 'zod/mini';

/** Parses settings, or throws an error that lists each wrong one by name. */
export function parseSettings<Schema extends z.ZodMiniType>(
  schema: Schema,
  input: unknown,
  heading = "The gateway's settings are wrong",
): z.output<Schema> {
  // zod/mini loads no error messages by itself, so the English ones are passed in.
  const result = schema.safeParse(input, { error: en().localeError });
  if (result.success) return result.data;
  const lines = result.error.issues.map(({ path, message }) => `  ${path.join('.') || 'settings'}: ${message}`);
  throw new Error(`${heading}:\n${lines.join('\n')}`, { cause: result.error });
}
