// Reads and sets the gateway's own keys in a local run: the keys that callers present, and the key that signs the
// webhook. Each kind has one secret, which holds a JSON object of name to key. run.ts uses this to report the keys, and
// to apply options such as `--backend-key`.

import { findOutput } from '../infra/stack-outputs.ts';
import { bareKey, parseNamedKeys } from '../shared/contract/key-formats.ts';
import type { Caller } from '../shared/contract/operations.ts';
import { parseSigningKeys, toSigningKey } from '../shared/contract/webhook.ts';
import type { SecretsManager } from './aws/secrets-manager.ts';

type KeyKind = Caller | 'signing';
/** The keys that the developer has chosen, to be used in place of generated ones. */
export type FixedKeys = Partial<Record<KeyKind, string | undefined>>;

/** The name of the key that the stack generates into each secret. */
const FIRST_NAME = 'initial';

const LABELS: Record<KeyKind, string> = {
  backend: 'backend key',
  operator: 'operator key',
  viewer: 'viewer key',
  webhook: 'webhook secret',
  signing: 'signing secret',
};

/**
 * Tidies a key as it was typed, dropping white space and a leading `Bearer` or `Api-Key`. It throws if the key is
 * invalid.
 */
function usableKey(kind: KeyKind, typed: string): string {
  const key = bareKey(typed);
  if (kind === 'signing') return toSigningKey(key);
  if (!/^[\x21-\x7e]+$/.test(key)) throw new Error(`The ${LABELS[kind]} must be ASCII text with no spaces`);
  return key;
}

/** The gateway's own keys, read afresh from the local secrets each time. The stack's `outputs` name those secrets. */
export class OwnKeys {
  readonly #secrets: SecretsManager;
  readonly #outputs: Record<string, string>;

  constructor(secrets: SecretsManager, outputs: Record<string, string>) {
    this.#secrets = secrets;
    this.#outputs = outputs;
  }

  #read(kind: KeyKind): Map<string, string> {
    const secret = this.#secrets.get(findOutput(this.#outputs, kind) ?? '');
    if (!secret) return new Map();
    return kind === 'signing' ? parseSigningKeys(secret) : parseNamedKeys(secret);
  }

  /** Every key of one kind. The list is empty if the gateway has no secret of that kind. */
  all(kind: KeyKind): string[] {
    return [...this.#read(kind).values()];
  }

  /**
   * Puts the chosen keys in place of the generated ones. If any is unusable, it throws and changes none. Keys that were
   * added to a secret under other names stay.
   */
  fix(fixed: FixedKeys): void {
    const changes = (Object.keys(LABELS) as KeyKind[]).flatMap((kind) => {
      const [typed, secretId] = [fixed[kind], findOutput(this.#outputs, kind)];
      if (typed === undefined) return [];
      if (secretId) return { kind, secretId, key: usableKey(kind, typed) };
      throw new Error(`This gateway has no use for a ${LABELS[kind]}, because events.url is not set`);
    });
    if (new Set(changes.map(({ key }) => key)).size < changes.length)
      throw new Error('The keys must all differ, because a key says what its holder may do');

    for (const { kind, secretId, key } of changes) {
      const others = [...this.#read(kind)].filter(([name]) => name !== FIRST_NAME);
      this.#secrets.put(secretId, JSON.stringify(Object.fromEntries([[FIRST_NAME, key], ...others])));
    }
  }
}
