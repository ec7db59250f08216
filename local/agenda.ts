// What falls due next while the clock is being moved.
import { MINUTE } from '../shared/lib/time.ts';
import { timeAt } from '../shared/rules/purchases/list-position.ts';
import type { LocalAws } from './aws/local-aws.ts';
import type { QueuePoller } from './queue-pollers.ts';
import type { Store } from './simulated/store/store.ts';
import type { SweepSchedule } from './sweep-schedule.ts';
import type { Template } from './template.ts';

const NEVER = Number.POSITIVE_INFINITY;
const PLAYED_IN_FULL_MS = 5 * MINUTE;

const earliest = (times: number[]): number => times.reduce((a, b) => Math.min(a, b), NEVER);

/**
 * While a provider is down, the gateway asks it every few seconds whether it is back: 50,000 times in three days, with the
 * same result. So after its first minutes, such a poll is played only each time that it has gone on for half as long again.
 */
class Poll {
  /** The earliest moment at which it is played again. */
  nextAt: number;
  readonly #since: number;

  constructor(now: number) {
    this.nextAt = now;
    this.#since = now;
  }

  recordRun(now: number): void {
    const age = now - this.#since;
    this.nextAt = now + (age < PLAYED_IN_FULL_MS ? 0 : Math.round(age / 2));
  }
}

export interface AgendaParts {
  readonly aws: LocalAws;
  readonly template: Template;
  readonly pollers: readonly QueuePoller[];
  readonly schedule: SweepSchedule;
  readonly stores: readonly Store[];
  /** Rises with every invocation of a function. */
  invocations(): number;
}

export interface DueMoment {
  /** Infinite when nothing is waiting. */
  readonly at: number;
  readonly hasSweep: boolean;
}

interface DueIndex {
  readonly forSweep: number[];
  readonly parkedUntil: number[];
}

/** Finds the due moments of one move of the clock, which ends at `target`. Ask it only while no function is running. */
export class Agenda {
  readonly #parts: AgendaParts;
  readonly #target: number;
  /** By the body of their message. */
  #probeTimers = new Map<string, Poll>();
  #repeatedSweep: Poll | undefined;
  #sweptUpTo = -1;
  #lastRead: { invocations: number; index: DueIndex } | undefined;

  constructor(parts: AgendaParts, target: number) {
    this.#parts = parts;
    this.#target = target;
  }

  /** `last` is the moment that has just been played, and `now` the time after playing it. */
  async after(last: DueMoment, now: number): Promise<DueMoment> {
    const { pollers, stores } = this.#parts;
    if (last.hasSweep) {
      this.#sweptUpTo = now;
      this.#repeatedSweep?.recordRun(last.at);
    }
    const { forSweep, parkedUntil } = await this.#readDueIndex();
    this.#thinOutProbeTimers(last.at, earliest(parkedUntil));
    // The sweep also replaces a lost watch message, without which parked purchases would wait for ever.
    const isProbeTimerLost = parkedUntil.length > 0 && this.#probeTimers.size === 0;
    const sweepAt = this.#nextSweep(isProbeTimerLost ? [...forSweep, 0] : forSweep, last.at);

    const others = [...pollers.map((each) => each.nextMessageAt()), ...stores.map((each) => each.nextRenewalAt())];
    const at = Math.max(last.at, earliest([sweepAt, ...others]));
    return { at, hasSweep: at === sweepAt };
  }

  /** The sweep finds its work in this index. Parked purchases are there too, by the time at which they are given up. */
  async #readDueIndex(): Promise<DueIndex> {
    const invocations = this.#parts.invocations();
    if (this.#lastRead?.invocations === invocations) return this.#lastRead.index;
    const entries = await this.#parts.aws.readDueIndex(this.#parts.template);
    const timesOf = (isParked: boolean): number[] =>
      entries.filter(({ shard }) => shard.startsWith('parked#') === isParked).map(({ position }) => timeAt(position));
    this.#lastRead = { invocations, index: { forSweep: timesOf(false), parkedUntil: timesOf(true) } };
    return this.#lastRead.index;
  }

  /** A store that is down has a "watch" message, which tries one of its parked purchases and gives up on the overdue. */
  #thinOutProbeTimers(now: number, firstDeadline: number): void {
    const messages = this.#parts.aws.queues.delayedMessages().filter(({ body }) => body.includes('"kind":"watch"'));
    const timers = new Map<string, Poll>();
    for (const { body, postponeTo } of messages) {
      const poll = this.#probeTimers.get(body) ?? new Poll(now);
      timers.set(body, poll);
      if (now >= poll.nextAt) poll.recordRun(now);
      postponeTo(Math.min(poll.nextAt, firstDeadline, this.#target));
    }
    this.#probeTimers = timers;
  }

  /** What a sweep has left due, such as a user who waits for a provider, is polled for by every later one. */
  #nextSweep(dueTimes: number[], now: number): number {
    const { schedule } = this.#parts;
    const hasLeftovers = dueTimes.some((time) => time <= this.#sweptUpTo);
    this.#repeatedSweep = hasLeftovers ? (this.#repeatedSweep ?? new Poll(now)) : undefined;
    const repeatAfter = this.#repeatedSweep
      ? Math.min(this.#repeatedSweep.nextAt, this.#target - schedule.periodMs)
      : NEVER;
    const firstNew = earliest(dueTimes.filter((time) => time > this.#sweptUpTo));
    return schedule.firstAfter(Math.max(now, Math.min(firstNew, repeatAfter)));
  }
}
