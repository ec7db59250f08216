// Reads the `Provisional-Access` header, in which a backend names the levels that a purchase is for, as in
// `Provisional-Access: premium, no_ads`. The buyer has those levels until the provider can judge the purchase. A faulty
// header only leaves a warning, and never gets the purchase refused.

import { decodeHeader } from './adapty-user.ts';
import { PROVISIONAL_HEADER } from './operations.ts';
import { name } from './request-fields.ts';
import { type Submission, withWarning } from './submission.ts';

const MOST_LEVELS = 5;
/**
 * Matches text that is a mistake and not a level's name: JSON, a list with another separator than the comma, or what a
 * program sends for a variable that is not set.
 */
const NOT_A_LEVEL = /[";=[\]{}\\]|^(?:undefined|null)$/;

function problemWith(levels: readonly string[]): string | undefined {
  if (levels.length === 0) return 'is empty';
  if (levels.length > MOST_LEVELS) return `names more than ${MOST_LEVELS} levels`;
  const isLevel = (level: string) => name.safeParse(level).success && !NOT_A_LEVEL.test(level);
  return levels.every(isLevel) ? undefined : 'must be names of access levels, separated by commas';
}

/**
 * Adds the header's levels to the submission, or a warning if the header cannot be used. `value` is undefined when the
 * header was not sent.
 */
export function withProvisionalHeader(submission: Submission, value: string | undefined): Submission {
  if (value === undefined) return submission;
  const items = (decodeHeader(value) ?? '').split(',').map((item) => item.trim().replace(/^"\s*(.*?)\s*"$/, '$1'));
  const levels = [...new Set(items.filter(Boolean))];
  const problem = problemWith(levels);
  if (!problem) return { ...submission, provisionalLevels: levels };
  return withWarning(submission, 'provisional_access_ignored', `the ${PROVISIONAL_HEADER} header ${problem}`);
}
