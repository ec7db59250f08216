import * as z from 'zod';
import { MINUTE } from '../shared/lib/time.ts';
import { functionWithId } from './lambda.ts';
import type { BackgroundParts } from './queue-pollers.ts';

const ruleShape = {
  ScheduleExpression: z.string().regex(/^rate\(\d+ minutes?\)$/),
  Targets: z.tuple([z.object({ Arn: z.string() })]),
};

/** Runs the sweep at the rate that the template's rule gives. It is stopped until it is told otherwise. */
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

  /** The first scheduled moment that is later than `time`. */
  firstAfter(time: number): number {
    return this.#startedAt + (Math.floor((time - this.#startedAt) / this.periodMs) + 1) * this.periodMs;
  }

  /** If a sweep fails, the function logs why, and the next one makes up for it. */
  run(event: object = { source: 'aws.events', 'detail-type': 'Scheduled Event', detail: {} }): void {
    const { background, functions } = this.#parts;
    background.run(() => functionWithId(functions, this.#functionId).invoke(event)).catch(() => undefined);
  }

  /** The first sweep comes one period from now. */
  start(): void {
    this.#startedAt = this.#parts.clock.now();
    this.followClock();
  }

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
