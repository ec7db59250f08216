// Counts how many different customers a run of failed calls is about. Circuit breakers and store outages both go by
// that number, because one customer's bad token or profile can fail for ever while the provider works for everyone
// else.
//
// A call's subject is a short hash of its user, and for a validation also of its token. For example, if Ada submits
// three bad tokens and Bob submits one, that is four failures but only two unrelated subjects.
import { shortHash } from '../../lib/short-hash.ts';

/**
 * Six characters tell a few users apart, and are too few to identify anyone, so an erasure need not remove subjects.
 */
export const subjectOf = (...ids: string[]): string => ids.map((id) => shortHash('subject', id).slice(0, 6)).join('+');

/** Two subjects are related if they share the user or the token, since their failures may then have the same cause. */
const areRelated = (one: string, other: string): boolean => one.split('+').some((id) => other.split('+').includes(id));

/** How many of the failures are about the same user or token as `subject`. */
export const countRelated = (failures: readonly string[], subject: string): number =>
  failures.filter((each) => areRelated(each, subject)).length;

/** How many of the failures are unrelated to every one before them. */
export const countUnrelated = (failures: readonly string[]): number =>
  failures.filter((each, index) => countRelated(failures.slice(0, index), each) === 0).length;
