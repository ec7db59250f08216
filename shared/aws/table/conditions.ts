// Builds conditions on an item of the table, for a conditional write or a filter. They are plain data, which
// `expressions.ts` turns into DynamoDB's syntax. For example, "nobody has written since I read revision 4":
//
//     any(isAbsent('revision'), compare('revision', '=', 4))
//
// A path names an attribute, or with dots a field inside one. As in DynamoDB, a comparison with an attribute that the
// item does not have is false, and an item that does not exist counts as one that has no attributes.

type Operator = '=' | '<' | '<=' | '>' | '>=';
type Scalar = string | number;

export type Condition =
  | { readonly test: 'exists' | 'absent' | 'empty'; readonly path: string }
  | { readonly test: 'compare'; readonly path: string; readonly operator: Operator; readonly value: Scalar }
  | { readonly test: 'same'; readonly path: string; readonly otherPath: string }
  | { readonly test: 'all' | 'any'; readonly conditions: readonly Condition[] };

export const exists = (path: string): Condition => ({ test: 'exists', path });
export const isAbsent = (path: string): Condition => ({ test: 'absent', path });
export const isEmptyList = (path: string): Condition => ({ test: 'empty', path });
/** Holds if both attributes exist and have the same value. */
export const areSame = (path: string, otherPath: string): Condition => ({ test: 'same', path, otherPath });

export function compare(path: string, operator: Operator, value: Scalar): Condition {
  return { test: 'compare', path, operator, value };
}

/** Holds if every condition does. Undefined ones are skipped, but at least one must be defined. */
export const all = (...conditions: (Condition | undefined)[]): Condition => group('all', conditions);
/** Holds if at least one condition does. Undefined ones are skipped, but at least one must be defined. */
export const any = (...conditions: (Condition | undefined)[]): Condition => group('any', conditions);

function group(test: 'all' | 'any', given: (Condition | undefined)[]): Condition {
  const conditions = given.filter((condition) => condition !== undefined);
  // A group of one is replaced by its member. Otherwise it could be written with doubled parentheses, which DynamoDB
  // refuses.
  return conditions.length === 1 && conditions[0] ? conditions[0] : { test, conditions };
}

export function isAbsentOr(path: string, operator: Operator, value: Scalar): Condition {
  return any(isAbsent(path), compare(path, operator, value));
}

/**
 * Holds if each attribute still has the value that was read. A value of undefined means that it must still be absent.
 */
export function areUnchanged(read: Record<string, Scalar | undefined>): Condition {
  return all(
    ...Object.entries(read).map(([path, value]) => (value === undefined ? isAbsent(path) : compare(path, '=', value))),
  );
}
