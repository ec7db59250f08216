import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Journal } from '../journal.ts';
import type { AwsCall } from './call.ts';

/** Every message that the two event topics have accepted, oldest first. */
export class PublishedEvents {
  readonly purchases: Journal<string>;
  readonly access: Journal<string>;

  constructor(dataDir: string) {
    this.purchases = new Journal(join(dataDir, 'events.jsonl'));
    this.access = new Journal(join(dataDir, 'access-events.jsonl'));
  }

  /** Takes a call to SNS's Publish. */
  add({ resource, input }: AwsCall): void {
    (resource.includes('AccessEvents') ? this.access : this.purchases).set(randomUUID(), String(input.Message));
  }

  clear(): void {
    this.purchases.clear();
    this.access.clear();
  }
}
