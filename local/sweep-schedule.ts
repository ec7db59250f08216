import * as z from 'zod';
import { MINUTE } from '../shared/lib/time.ts';
import { functionWithId } from './lambda.ts';
import type { BackgroundParts } from './queue-pollers.ts';

const ruleShape = {
  ScheduleExpression: z.string().regex(/^rate\(\d+ minutes?\)$/),
  Targets: z.tuple([z.object({ Arn: z.string() })]),
};

/**
 * Simulates the EventBridge rule that runs the sweep, at the rate that the template gives. Nothing runs until `start`
 * is called. While timeline.ts moves the local run's clock, it stops the schedule and calls `run` itself.
 */
export class SweepSchedule {
  readonly periodMs: number;
  readonly #functionId: string;
  readonly #parts: BackgroundParts;
  #startedAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(parts: BackgroundParts) {
    const { ScheduleExpression, Targets } = parts.template.only('AWS::Events::Rule', ruleShape).properties;
    this.periodMs = Number(ScheduleExpression.replace(/\D/g, '')) * MINUTE;
    this.#functionId = Targets[0].Arn;
    this.#parts = parts;
  }

  /** The time of the first scheduled sweep that is later than `time`. */
  firstAfter(time: number): number {
    return this.#startedAt + (Math.floor((time - this.#startedAt) / this.periodMs) + 1) * this.periodMs;
  }

  /**
   * Starts one sweep, and does not wait for it. A failure is ignored here, because the function logs why it failed, and
   * the next sweep makes up for it.
   */
  run(event: object = { source: 'aws.events', 'detail-type': 'Scheduled Event', detail: {} }): void {
    const { background, functions } = this.#parts;
    background.run(() => functionWithId(functions, this.#functionId).invoke(event)).catch(() => undefined);
  }

  /** Starts the schedule afresh. The first sweep comes one period from now. */
  start(): void {
    this.#startedAt = this.#parts.clock.now();
    this.followClock();
  }

  /** Runs the sweeps as real time passes, beginning with the first that is scheduled later than `after`. */
  followClock(after = this.#parts.clock.now()): void {
    const next = this.firstAfter(after);
    this.#timer = setTimeout(() => {
      this.run();
      this.followClock(Math.max(next, this.#parts.clock.now()));
    }, next - this.#parts.clock.now());
  }

  stop(): void {
    clearTimeout(this.#timer);
  }
}
