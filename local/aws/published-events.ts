import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../journal.ts';
import type { AwsCall } from './call.ts';

/**
 * The local run's list of every event that was published to the purchase topic or the access topic, oldest first. It is
 * kept on disk, and `GET /_local/events` and `GET /_local/access-events` list it.
 */
export class PublishedEvents {
  readonly purchases: Journal<string>;
  readonly access: Journal<string>;

  constructor(dataDir: string) {
    this.purchases = new Journal(join(dataDir, 'events.jsonl'));
    this.access = new Journal(join(dataDir, 'access-events.jsonl'));
  }

  /**
   * Keeps the event that a call to SNS's `Publish` has just published. The local topic's ARN contains its construct id,
   * which for the access topic is `AccessEvents`. A `Journal` is a map on disk that keeps the order of insertion, and
   * each event gets a random key so that one that is published twice is listed twice.
   */
  add({ resource, input }: AwsCall): void {
    (resource.includes('AccessEvents') ? this.access : this.purchases).set(randomUUID(), String(input.Message));
  }

  clear(): void {
    this.purchases.clear();
    this.access.clear();
  }
}
