// Works out where a local run's clock must stop while it is being moved ahead. timeline.ts jumps the clock from one
// stop to the next, and runs what is due there. A stop is needed when a queue message arrives, when a simulated store
// renews a subscription, and when a scheduled sweep has work to do. Skipping the time in between is what lets days pass
// in seconds.

import { MINUTE } from '../shared/lib/time.ts';
import { timeAt } from '../shared/rules/purchases/list-position.ts';
import type { LocalAws } from './aws/local-aws.ts';
import type { QueuePoller } from './queue-pollers.ts';
import type { Store } from './simulated/store/store.ts';
import type { SweepSchedule } from './sweep-schedule.ts';
import type { Template } from './template.ts';

const NEVER = Number.POSITIVE_INFINITY;
/** For this long after repeated work begins, none of its repeats is skipped. */
const UNTHINNED_FOR_MS = 5 * MINUTE;

const earliest = (times: number[]): number => times.reduce((a, b) => Math.min(a, b), NEVER);

/**
 * Thins out work that repeats with the same result. While a provider is down, the gateway probes it every few seconds,
 * which is 50,000 times in three days and far too slow to run in full. So after the first five minutes, each wait is
 * half as long as the repeating has lasted so far: a run at 10 minutes is followed by one at 15, and then one at 22.5.
 */
class RepeatedWork {
  /** The earliest time at which the work runs again. */
  nextAt: number;
  readonly #since: number;

  constructor(now: number) {
    this.nextAt = now;
    this.#since = now;
  }

  recordRun(now: number): void {
    const age = now - this.#since;
    this.nextAt = now + (age < UNTHINNED_FOR_MS ? 0 : Math.round(age / 2));
  }
}

export interface AgendaParts {
  readonly aws: LocalAws;
  readonly template: Template;
  readonly pollers: readonly QueuePoller[];
  readonly schedule: SweepSchedule;
  readonly stores: readonly Store[];
  /** A count that rises with every invocation of a function. While it stays the same, none has changed the table. */
  invocations(): number;
}

/** A time at which the clock must stop, because something is due. */
export interface ClockStop {
  /** The time of the stop, in epoch milliseconds. It is infinite when nothing is waiting. */
  readonly at: number;
  /** Whether the sweep must run at this stop. */
  readonly hasSweep: boolean;
}

/** The times in the table's `due` index, which lists everything that waits for a time. */
interface DueIndex {
  /** When each purchase or user becomes work for the sweep. */
  readonly forSweep: number[];
  /** When each parked purchase is given up, if its store has not come back by then. */
  readonly parkedUntil: number[];
}

/**
 * Finds the stops of one move of the clock, which ends at `target`. Call it only while no function is running, because
 * a running function may still change the table and the queues.
 */
export class Agenda {
  readonly #parts: AgendaParts;
  readonly #target: number;
  /** The probe timers that are waiting in a queue, by the body of their message. */
  #probeTimers = new Map<string, RepeatedWork>();
  /** Set while sweeps keep leaving work that is still due. */
  #repeatedSweep: RepeatedWork | undefined;
  /** When the latest sweep of this move ended. It is -1 before the first. */
  #sweptUpTo = -1;
  #lastRead: { invocations: number; index: DueIndex } | undefined;

  constructor(parts: AgendaParts, target: number) {
    this.#parts = parts;
    this.#target = target;
  }

  /** Returns the next stop. `last` is the stop whose work has just been run, and `now` is the time after that work. */
  async after(last: ClockStop, now: number): Promise<ClockStop> {
    const { pollers, stores } = this.#parts;
    if (last.hasSweep) {
      this.#sweptUpTo = now;
      this.#repeatedSweep?.recordRun(last.at);
    }
    const { forSweep, parkedUntil } = await this.#readDueIndex();
    this.#thinOutProbeTimers(last.at, earliest(parkedUntil));
    // Purchases that are parked without a probe timer would wait for ever. The sweep replaces a lost timer, so in that
    // case it is given work that is due at once, at time 0.
    const isProbeTimerLost = parkedUntil.length > 0 && this.#probeTimers.size === 0;
    const sweepAt = this.#nextSweep(isProbeTimerLost ? [...forSweep, 0] : forSweep, last.at);

    const others = [...pollers.map((each) => each.nextMessageAt()), ...stores.map((each) => each.nextRenewalAt())];
    const at = Math.max(last.at, earliest([sweepAt, ...others]));
    return { at, hasSweep: at === sweepAt };
  }

  /** Reads the `due` index, unless no function has been invoked since the last read. */
  async #readDueIndex(): Promise<DueIndex> {
    const invocations = this.#parts.invocations();
    if (this.#lastRead?.invocations === invocations) return this.#lastRead.index;
    const entries = await this.#parts.aws.readDueIndex(this.#parts.template);
    const timesOf = (isParked: boolean): number[] =>
      entries.filter(({ shard }) => shard.startsWith('parked#') === isParked).map(({ position }) => timeAt(position));
    this.#lastRead = { invocations, index: { forSweep: timesOf(false), parkedUntil: timesOf(true) } };
    return this.#lastRead.index;
  }

  /**
   * Postpones the probe timers' messages, whose stored `kind` is "watch", so that fewer probes run. A probe timer also
   * gives up on parked purchases that are overdue, so it is never postponed past `firstDeadline`, when the first of
   * them is. Nor is it postponed past the end of the move.
   */
  #thinOutProbeTimers(now: number, firstDeadline: number): void {
    const messages = this.#parts.aws.queues.delayedMessages().filter(({ body }) => body.includes('"kind":"watch"'));
    const timers = new Map<string, RepeatedWork>();
    for (const { body, postponeTo } of messages) {
      const repeats = this.#probeTimers.get(body) ?? new RepeatedWork(now);
      timers.set(body, repeats);
      if (now >= repeats.nextAt) repeats.recordRun(now);
      postponeTo(Math.min(repeats.nextAt, firstDeadline, this.#target));
    }
    this.#probeTimers = timers;
  }

  /**
   * The time of the next scheduled sweep that is worth running, which is the first after new work falls due. A sweep
   * can also leave work due, such as the sync of a user whose provider is down. Every later sweep would try that again,
   * so those sweeps are thinned out, but one still runs in the last period before the move ends.
   */
  #nextSweep(dueTimes: number[], now: number): number {
    const { schedule } = this.#parts;
    const hasLeftovers = dueTimes.some((time) => time <= this.#sweptUpTo);
    this.#repeatedSweep = hasLeftovers ? (this.#repeatedSweep ?? new RepeatedWork(now)) : undefined;
    const repeatAfter = this.#repeatedSweep
      ? Math.min(this.#repeatedSweep.nextAt, this.#target - schedule.periodMs)
      : NEVER;
    const firstNew = earliest(dueTimes.filter((time) => time > this.#sweptUpTo));
    return schedule.firstAfter(Math.max(now, Math.min(firstNew, repeatAfter)));
  }
}
