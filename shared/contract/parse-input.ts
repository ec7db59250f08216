import type * as z from 'zod/mini';
import { ApiError } from './api-error.ts';

const MOST_PROBLEMS_REPORTED = 10;

/**
 * The field that an error names. That is the field's path, unless the check sets `params.source` to use the name that
 * the provider's own error has for the field.
 */
const sourceOf = (issue: z.core.$ZodIssue): PropertyKey[] =>
  issue.code === 'custom' && issue.params?.source ? [issue.params.source] : issue.path;

/** Parses part of a request, or throws the 400 that names each field at fault. */
export function parseInput<Schema extends z.ZodMiniType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;

  const problems = result.error.issues.slice(0, MOST_PROBLEMS_REPORTED).map((issue) => ({
    path: sourceOf(issue),
    message: `${issue.path.join('.') || 'the request'} ${issue.message}`,
  }));
  throw new ApiError(400, 'value_error', problems.map(({ message }) => message).join('; '), {
    problems,
    cause: result.error,
  });
}
