import type { Settings } from '../contract/settings.ts';

/**
 * What a rule is given about the world. Rules are pure functions: they never read the clock, draw a random number or
 * load the settings themselves. So a test can pass any time, such as a day after a purchase's first attempt, and get
 * the same result on every run.
 */
export interface RuleContext {
  /** The current time, in epoch milliseconds. */
  readonly now: number;
  /**
   * A random number from 0 to 1. It varies retry delays, so that purchases that failed together are not retried
   * together.
   */
  readonly random: number;
  readonly settings: Settings;
}
