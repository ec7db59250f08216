import { setTimeout as sleep } from 'node:timers/promises';
import { GatewayError, type Purchase, type PurchaseGatewayClient } from '../../client/client.ts';
import { isMissingRoute } from '../exit.ts';
import type { ImportedPurchase } from './purchase.ts';
import type { RowResult } from './result.ts';

export const validateMethods = {
  paddle: 'validatePaddle',
  stripe: 'validateStripe',
  app_store: 'validateApple',
  play_store: 'validateGoogle',
} as const;

/** These say that the row is at fault. Any other error would meet every row after it too. */
const ROW_STATUSES = [400, 409, 413];

/** Talks to the gateway about no more than `rate` rows a second. */
export class PacedSender {
  readonly #client: PurchaseGatewayClient;
  readonly #rate: number;
  readonly #imported: boolean;
  #nextTurn = 0;

  constructor(client: PurchaseGatewayClient, rate: number, { imported }: { imported: boolean }) {
    this.#client = client;
    this.#rate = rate;
    this.#imported = imported;
  }

  /** Waits for its turn, and gives the purchase if the gateway has it. */
  async find(purchaseId: string): Promise<Purchase | undefined> {
    const turn = Math.max(this.#nextTurn, performance.now());
    this.#nextTurn = turn + 1000 / this.#rate;
    await sleep(Math.max(0, turn - performance.now()));

    return this.#client.getPurchase(purchaseId).catch((error) => {
      if (error instanceof GatewayError && error.code === 'purchase_not_found') return undefined;
      throw error;
    });
  }

  /** Throws only an error that should stop the import. */
  async queue({ id, store, body }: ImportedPurchase): Promise<Pick<RowResult, 'outcome' | 'error_code' | 'problem'>> {
    // Sending a validated purchase again would start a revalidation, and a past purchase has no new payment to report.
    if ((await this.find(id))?.status === 'validated') return { outcome: 'already_validated' };

    try {
      // `purchaseIn` has checked the body against this store's schema.
      await this.#client[validateMethods[store]](body as never, { async: true, imported: this.#imported });
      return { outcome: 'queued' };
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      if (isMissingRoute(error)) return { outcome: 'bad', problem: `the provider for ${store} is disabled` };
      if (!ROW_STATUSES.includes(error.status ?? 0)) throw error;
      return { outcome: 'bad', error_code: error.code, problem: error.message };
    }
  }
}
