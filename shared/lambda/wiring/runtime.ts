import { setTimeout as sleep } from 'node:timers/promises';
import { settings } from '../../aws/environment.ts';
import { log } from '../../aws/log.ts';
import { measure } from '../../aws/measure.ts';
import type { Runtime } from '../../ports/runtime.ts';

/** The settings, logger, metrics, clock and randomness that every workflow is given. Tests pass in their own. */
export const runtime: Runtime = { settings, log, measure, now: Date.now, random: Math.random, sleep };
