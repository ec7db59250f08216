import type { Settings } from '../contract/settings.ts';

/**
 * What a rule is told about the world. Rules are pure functions: they never read the clock, draw a random number or load
 * the settings themselves, so a test can give them any time and get the same result on every run.
 */
export interface RuleContext {
  /** Epoch milliseconds. */
  readonly now: number;
  /** A number from 0 to 1, for spreading retries out. */
  readonly random: number;
  readonly settings: Settings;
}
