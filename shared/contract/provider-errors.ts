// Reads the error bodies of Adapty and Botsi. The gateway gives its own errors the same shapes, so these functions read
// those too.

import * as z from 'zod/mini';
import { maybe } from './request-fields.ts';

/**
 * All the error shapes in one. Adapty sends `error_code` and `errors`, whose items come in three forms. Botsi sends
 * `code`, `error` and `ok`.
 */
const errorSchema = z.object({
  error_code: maybe(z.string()),
  errors: maybe(
    z.array(
      z.union([
        z.string(),
        z.pipe(
          z.object({ errors: z.array(z.string()) }),
          z.transform(({ errors }) => errors.join('; ')),
        ),
        z.pipe(
          z.object({ detail: z.string() }),
          z.transform(({ detail }) => detail),
        ),
      ]),
    ),
  ),
  code: maybe(z.string()),
  error: maybe(z.string()),
  ok: maybe(z.literal(false)),
});

export interface ProviderError {
  readonly code: string | null;
  readonly message: string | null;
}

/**
 * Reads the code and message of a provider's error. Returns undefined if the body is not an error in that provider's
 * shape, as when it came from a proxy on the way.
 */
export function readProviderError(provider: 'adapty' | 'botsi', body: unknown): ProviderError | undefined {
  const { error_code, errors, code, error, ok } = errorSchema.safeParse(body).data ?? {};
  if (provider === 'adapty')
    return error_code || errors?.length ? { code: error_code ?? null, message: errors?.join('; ') || null } : undefined;
  return code || error || ok === false ? { code: code ?? null, message: error || null } : undefined;
}

/**
 * True if Adapty says that it has no such user. Only these error codes prove that, because a bare 404 could come from
 * any server on the way.
 */
export function isUnknownProfile({ status, body }: { status: number | null; body: unknown }): boolean {
  const code = readProviderError('adapty', body)?.code;
  return (status === 404 || status === 400) && (code === 'profile_does_not_exist' || code === 'profile_not_found');
}
