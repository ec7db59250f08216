// Finds the gateway's own keys that `connect` prints, and makes those that are missing. It never changes a key that is
// there, because a dashboard or a backend may already be using it.

import { toSigningKey } from '../../shared/contract/webhook.ts';
import type { Deployment, KeyKind } from '../deployment.ts';
import { messageOf } from '../exit.ts';
import { generateKey } from '../generate-key.ts';

/** Reads and adds the keys of one gateway. */
export class OwnKeys {
  readonly #deployment: Deployment;
  /**
   * Each secret is read once. Secrets Manager may answer a read just after a write with the earlier value, and saving
   * that again would lose the key that was just made.
   */
  readonly #secrets = new Map<KeyKind, Map<string, string>>();

  constructor(deployment: Deployment) {
    this.#deployment = deployment;
  }

  /**
   * A sender of notifications gets a key of its own, so that it can be changed without touching the other's dashboard.
   * A key such as `adapty-2027` counts as Adapty's, since a rotation leaves the key under a new name.
   */
  webhook(sender: 'adapty' | 'google'): Promise<string> {
    return this.#findOrMake('webhook', sender, (name) => name.startsWith(sender));
  }

  backend(): Promise<string> {
    return this.#findOrMake('backend', 'initial', () => true);
  }

  async signing(): Promise<string> {
    return toSigningKey(await this.#findOrMake('signing', 'initial', () => true));
  }

  async #findOrMake(kind: KeyKind, newName: string, fits: (name: string) => boolean): Promise<string> {
    try {
      const keys = this.#secrets.get(kind) ?? (await this.#deployment.namedKeys(kind));
      this.#secrets.set(kind, keys);
      const [, found] = [...keys].find(([name]) => fits(name)) ?? [];
      if (found) return found;
      const key = generateKey(kind);
      await this.#deployment.saveKeys(kind, keys.set(newName, key));
      return key;
    } catch (cause) {
      throw new Error(`Cannot read or add a ${kind} key: ${messageOf(cause)}`, { cause });
    }
  }
}
