import type { Measure } from '../contract/metrics.ts';
import type { Settings } from '../contract/settings.ts';
import type { RuleContext } from '../rules/rule-context.ts';

/** Plain values only, so that a request, a body or a set of headers cannot be logged by accident. */
type LogFields = Record<string, string | number | boolean | null | undefined>;

export interface Log {
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, error: unknown, fields?: LogFields): void;
}

/** What every workflow has. Times are epoch milliseconds. */
export interface Runtime {
  readonly settings: Settings;
  readonly log: Log;
  readonly measure: Measure;
  now(): number;
  /** From 0 to 1. */
  random(): number;
  sleep(ms: number): Promise<void>;
}

export const ruleContextOf = ({ now, random, settings }: Runtime): RuleContext => ({
  now: now(),
  random: random(),
  settings,
});
