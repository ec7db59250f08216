// Finds the levels that `botsi.products` gives and `accessLevels` does not list. Such a level is most likely misspelt:
// a buyer of a product that gives "premuim" pays, and fails every check for "premium". It gets only a warning, because
// a gateway that is deployed with such settings must still deploy.

import type { Settings } from './settings.ts';

export const UNLISTED_LEVELS_FIX = "Correct the product's accessLevel, or add the level to accessLevels.";

/** Each level that some product gives, once. */
export const productLevelsOf = ({ botsi }: Settings): string[] => [
  ...new Set(Object.values(botsi.products).flatMap(({ accessLevel }) => accessLevel ?? [])),
];

/** Names the unlisted levels. Gives undefined if there are none, or if `accessLevels` is not set. */
export function describeUnlistedLevels(
  productLevels: readonly string[],
  accessLevels: readonly string[] | null | undefined,
): string | undefined {
  const unlisted = accessLevels ? productLevels.filter((level) => !accessLevels.includes(level)) : [];
  if (unlisted.length === 0) return undefined;
  return `botsi.products gives ${unlisted.map((level) => `"${level}"`).join(' and ')}, which accessLevels does not list`;
}

/** The warning that a synth and a local start print for these settings, if any. */
export function levelWarningFor(settings: Settings): string | undefined {
  const problem = describeUnlistedLevels(productLevelsOf(settings), settings.accessLevels);
  return problem && `${problem}. ${UNLISTED_LEVELS_FIX}`;
}
