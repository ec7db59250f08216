// Drives a local run's background work: queue deliveries and sweeps. Normally they happen as real time passes. When a
// test moves the clock ahead, the timeline jumps from one stop, a time at which something is due, to the next, and runs
// the work at each. agenda.ts finds those stops. run.ts creates the timeline, and the `/_local/` routes move and reset
// it.

import pLimit from 'p-limit';
import { Activity } from './activity.ts';
import { Agenda, type AgendaParts, type ClockStop } from './agenda.ts';
import { type BackgroundParts, queuePollers } from './queue-pollers.ts';
import type { SimulatedProvider } from './simulated/provider-server.ts';
import type { Purchase } from './simulated/store/purchase.ts';
import { SweepSchedule } from './sweep-schedule.ts';

interface TimelineParts extends Omit<BackgroundParts, 'background'> {
  readonly simulators: readonly SimulatedProvider[];
  /** Called whenever the clock has jumped, or has been set back. */
  onClockChange(): void;
  /** Called for each subscription that a simulated store renews while the clock is being moved. */
  onRenewal(purchase: Purchase): Promise<unknown>;
}

export class Timeline {
  /**
   * Tracks the requests to the gateway's API. Every request must be run through this, so that the clock never jumps in
   * the middle of one.
   */
  readonly requests = new Activity();
  readonly #background = new Activity();
  readonly #parts: TimelineParts & AgendaParts;
  /** Keeps moves of the clock, resets and the final stop from overlapping. */
  readonly #oneAtATime = pLimit(1);
  /** Aborted by `reset` and `stop`, to break off any move of the clock that is under way or waiting. */
  #interruption = new AbortController();

  constructor(parts: TimelineParts) {
    const { simulators } = parts;
    const backgroundParts = { ...parts, background: this.#background };
    this.#parts = {
      ...parts,
      pollers: queuePollers(backgroundParts),
      schedule: new SweepSchedule(backgroundParts),
      stores: simulators.map(({ store }) => store),
      invocations: () => this.requests.count + this.#background.count,
    };
  }

  /** Starts the sweeps and the queue deliveries, in real time. */
  start(): void {
    const { pollers, schedule, onClockChange } = this.#parts;
    onClockChange();
    schedule.start();
    for (const poller of pollers) poller.followClock();
  }

  /**
   * Has the sweep enqueue every pending purchase in the table. A restarted run needs that, as its queues begin empty.
   */
  requeueAll(): void {
    this.#parts.schedule.run({ all: true });
  }

  /**
   * Moves the clock ahead by `ms`, and resolves once all the work that fell due on the way has ended. It rejects if the
   * run is reset or stopped meanwhile.
   */
  advance(ms: number): Promise<void> {
    const { clock, pollers, schedule } = this.#parts;
    const { signal } = this.#interruption;
    return this.#oneAtATime(async () => {
      signal.throwIfAborted();
      const target = clock.now() + ms;
      schedule.stop();
      clock.isMoving = true;
      try {
        await this.#runStopsUntil(target, signal);
      } finally {
        clock.isMoving = false;
        if (!signal.aborted) {
          schedule.followClock(Math.min(target, clock.now()));
          for (const poller of pollers) poller.followClock();
        }
      }
    });
  }

  async #runStopsUntil(target: number, signal: AbortSignal): Promise<void> {
    const { clock, pollers, schedule, stores, onRenewal } = this.#parts;
    const agenda = new Agenda(this.#parts, target);
    let nextStop: ClockStop = { at: Math.min(clock.now(), target), hasSweep: false };
    while (nextStop.at <= target) {
      const currentStop = nextStop;
      for (const purchase of stores.flatMap((store) => store.renewDueBy(currentStop.at))) await onRenewal(purchase);
      signal.throwIfAborted();
      for (const poller of pollers) poller.deliverDueBy(currentStop.at);
      if (currentStop.hasSweep) schedule.run();
      nextStop = await this.#onceIdle(signal, async () => {
        const next = await agenda.after(currentStop, clock.now());
        signal.throwIfAborted();
        this.#jumpTo(Math.min(next.at, target));
        return next;
      });
    }
  }

  /**
   * Runs `act` once no function is running, and holds back new requests until it is over.
   *
   * Requests are held back only after the background work has ended. A webhook's receiver may call the gateway before
   * it answers, and holding that request would block the delivery. A last request may start more background work, and
   * then the wait begins again.
   */
  async #onceIdle(signal: AbortSignal, act: () => Promise<ClockStop>): Promise<ClockStop> {
    for (;;) {
      await this.#background.finished();
      const result = await this.requests.holdDuring(async () => {
        await this.requests.finished();
        signal.throwIfAborted();
        return this.#background.isBusy ? undefined : act();
      });
      if (result) return result;
    }
  }

  /** Sets the clock ahead to `time`. The queues use the real clock, so their messages are aged by as much. */
  #jumpTo(time: number): void {
    const { clock, aws, onClockChange } = this.#parts;
    const ms = time - clock.now();
    if (ms <= 0) return;
    const leadBefore = clock.leadMs;
    clock.jump(ms);
    aws.queues.age(clock.leadMs - leadBefore);
    onClockChange();
  }

  /** Stops the sweeps and the deliveries, and ends every invocation that is under way. */
  async #endInvocations(): Promise<void> {
    const { pollers, schedule, functions } = this.#parts;
    for (const source of [schedule, ...pollers]) source.stop();
    await Promise.all([...functions.values()].map((each) => each.reset()));
    await this.#background.finished();
  }

  /** Breaks off any move of the clock, ends every invocation, and then does `act` while requests wait. */
  async #interrupt(act: () => Promise<void>): Promise<void> {
    this.#interruption.abort(new Error('The local run was reset or stopped while its clock was being moved'));
    this.#interruption = new AbortController();
    await Promise.all([
      this.#endInvocations(),
      this.#oneAtATime(() =>
        this.requests.holdDuring(async () => {
          // More invocations may have begun while this step waited for an earlier move or reset to end.
          await this.#endInvocations();
          await act();
        }),
      ),
    ]);
  }

  /** Empties the table, the queues and the simulated providers, and sets the clock back to real time. The keys stay. */
  reset(): Promise<void> {
    const { aws, clock, simulators, template } = this.#parts;
    return this.#interrupt(async () => {
      for (const simulator of simulators) simulator.reset();
      await aws.reset(template);
      clock.reset();
      this.start();
    });
  }

  /** Ends all background work and every function's thread, when the local run stops. */
  stop(): Promise<void> {
    return this.#interrupt(async () => {
      await Promise.all([...this.#parts.functions.values()].map((each) => each.kill()));
    });
  }
}
