import pLimit from 'p-limit';
import { Activity } from './activity.ts';
import { Agenda, type AgendaParts, type DueMoment } from './agenda.ts';
import { type BackgroundParts, queuePollers } from './queue-pollers.ts';
import type { SimulatedProvider } from './simulated/provider-server.ts';
import type { Purchase } from './simulated/store/purchase.ts';
import { SweepSchedule } from './sweep-schedule.ts';

interface TimelineParts extends Omit<BackgroundParts, 'background'> {
  readonly simulators: readonly SimulatedProvider[];
  /** Called whenever the clock has jumped, or has been set back. */
  onClockChange(): void;
  onRenewal(purchase: Purchase): Promise<unknown>;
}

/** Makes a local run's messages and sweeps happen: as real time passes, or all at once when the clock is moved. */
export class Timeline {
  /** Every call to the gateway's API must go through this, so that the clock never jumps in the middle of one. */
  readonly requests = new Activity();
  readonly #background = new Activity();
  readonly #parts: TimelineParts & AgendaParts;
  readonly #inTurn = pLimit(1);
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

  start(): void {
    const { pollers, schedule, onClockChange } = this.#parts;
    onClockChange();
    schedule.start();
    for (const poller of pollers) poller.followClock();
  }

  /** Has the sweep queue every waiting purchase in the table, for a run that begins with empty queues. */
  requeueAll(): void {
    this.#parts.schedule.run({ all: true });
  }

  /** Moves the clock from one due moment to the next, and plays each to its end. */
  advance(ms: number): Promise<void> {
    const { clock, pollers, schedule } = this.#parts;
    const { signal } = this.#interruption;
    return this.#inTurn(async () => {
      signal.throwIfAborted();
      const target = clock.now() + ms;
      schedule.stop();
      clock.isMoving = true;
      try {
        await this.#playUntil(target, signal);
      } finally {
        clock.isMoving = false;
        if (!signal.aborted) {
          schedule.followClock(Math.min(target, clock.now()));
          for (const poller of pollers) poller.followClock();
        }
      }
    });
  }

  async #playUntil(target: number, signal: AbortSignal): Promise<void> {
    const { clock, pollers, schedule, stores, onRenewal } = this.#parts;
    const agenda = new Agenda(this.#parts, target);
    let moment: DueMoment = { at: Math.min(clock.now(), target), hasSweep: false };
    while (moment.at <= target) {
      const played = moment;
      for (const purchase of stores.flatMap((store) => store.renewDueBy(played.at))) await onRenewal(purchase);
      signal.throwIfAborted();
      for (const poller of pollers) poller.deliverDueBy(played.at);
      if (played.hasSweep) schedule.run();
      moment = await this.#onceQuiet(signal, async () => {
        const next = await agenda.after(played, clock.now());
        signal.throwIfAborted();
        this.#jumpTo(Math.min(next.at, target));
        return next;
      });
    }
  }

  /** Requests are held back only after the background work has ended, because a webhook's receiver may make one. */
  async #onceQuiet(signal: AbortSignal, act: () => Promise<DueMoment>): Promise<DueMoment> {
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

  #jumpTo(time: number): void {
    const { clock, aws, onClockChange } = this.#parts;
    const ms = time - clock.now();
    if (ms <= 0) return;
    const leadBefore = clock.leadMs;
    clock.jump(ms);
    aws.queues.age(clock.leadMs - leadBefore);
    onClockChange();
  }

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
      this.#inTurn(() =>
        this.requests.holdDuring(async () => {
          // More may have begun while this waited for its turn.
          await this.#endInvocations();
          await act();
        }),
      ),
    ]);
  }

  /** Forgets everything but the keys. */
  reset(): Promise<void> {
    const { aws, clock, simulators, template } = this.#parts;
    return this.#interrupt(async () => {
      for (const simulator of simulators) simulator.reset();
      await aws.reset(template);
      clock.reset();
      this.start();
    });
  }

  stop(): Promise<void> {
    return this.#interrupt(async () => {
      await Promise.all([...this.#parts.functions.values()].map((each) => each.kill()));
    });
  }
}
