import type { Measure } from '../contract/metrics.ts';
import type { Settings } from '../contract/settings.ts';
import type { RuleContext } from '../rules/rule-context.ts';

/** A log line's fields take only plain values, so that a request, a body or headers cannot be logged by accident. */
type LogFields = Record<string, string | number | boolean | null | undefined>;

export interface Log {
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, error: unknown, fields?: LogFields): void;
}

/**
 * What every workflow is given besides its ports. The clock and the random numbers come from here so that tests can
 * control them. Times are epoch milliseconds.
 */
export interface Runtime {
  readonly settings: Settings;
  readonly log: Log;
  /** Records metrics. */
  readonly measure: Measure;
  now(): number;
  /** A random number from 0 to 1. */
  random(): number;
  sleep(ms: number): Promise<void>;
}

/**
 * What a rule is given: the current time, one random number and the settings, as plain values, so that it stays pure.
 */
export const ruleContextOf = ({ now, random, settings }: Runtime): RuleContext => ({
  now: now(),
  random: random(),
  settings,
});
