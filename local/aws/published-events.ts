import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../journal.ts';
import type { AwsCall } from './call.ts';

/**
 * The local run's record of every event that was published to the purchase topic or the access topic, oldest first. It
 * is kept on disk, and `GET /_local/events` and `GET /_local/access-events` list it.
 */
export class PublishedEvents {
  readonly purchases: Journal<string>;
  readonly access: Journal<string>;

  constructor(dataDir: string) {
    this.purchases = new Journal(join(dataDir, 'events.jsonl'));
    this.access = new Journal(join(dataDir, 'access-events.jsonl'));
  }

  /** Records the event in a successful call to SNS's `Publish`. The topic's ARN shows which kind of event it is. */
  add({ resource, input }: AwsCall): void {
    (resource.includes('AccessEvents') ? this.access : this.purchases).set(randomUUID(), String(input.Message));
  }

  clear(): void {
    this.purchases.clear();
    this.access.clear();
  }
}
