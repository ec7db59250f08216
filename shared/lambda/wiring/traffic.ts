import { createTrafficStore } from '../../aws/table/health/traffic-store.ts';
import type { RecordTraffic } from '../../ports/traffic.ts';
import { trafficRecorder } from '../../workflows/health/record-traffic.ts';
import { runtime } from './runtime.ts';
import { storage } from './storage.ts';

/** Notes a validation or a notification for `GET /v1/status`. A function has one recorder, which spaces its writes. */
export const recordTraffic: RecordTraffic = trafficRecorder({ ...runtime, traffic: createTrafficStore(storage) });
