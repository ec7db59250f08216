import type * as z from 'zod';
import type { AccessEvent, PurchaseEvent } from '../../client/client.ts';
import type { PurchaseGatewayProps } from '../../infra/gateway.ts';
import type { Settings } from '../../shared/contract/settings.ts';
import type { faultSchema } from '../simulated/faults.ts';
import type { LedgerEntry } from '../simulated/ledger.ts';
import type { StoreEvent } from '../simulated/store/events.ts';
import type { Notified } from '../simulated/store/notifications.ts';
import type { PurchaseSummary as StorePurchase } from '../simulated/store/purchase.ts';

export type { LedgerEntry, StoreEvent, StorePurchase };
export type Fault = z.input<typeof faultSchema>;

/** The settings that a `--config` file takes. */
export type LocalConfig = Pick<PurchaseGatewayProps, keyof Settings | 'console' | 'events'>;

export interface LocalGatewayOptions {
  readonly config?: LocalConfig;
  /** Keys to use in place of random ones. `webhook` is the key of Adapty's and Google's webhooks. */
  readonly keys?: {
    readonly backend?: string;
    readonly operator?: string;
    readonly viewer?: string;
    readonly webhook?: string;
  };
  /** Signs the events for `events.url`, in place of a random secret: `whsec_` and the Base64 of 24 to 64 bytes. */
  readonly signingSecret?: string;
  /** The port on 127.0.0.1. By default a free one is picked. */
  readonly port?: number;
  /** Keeps records and keys between runs. By default they are in a temporary folder, which `stop` deletes. */
  readonly dataDir?: string;
  /** The secret key of each provider that `config` gives a `baseUrl`. */
  readonly providerKeys?: { readonly adapty?: string; readonly botsi?: string };
  /** Gets each line that the functions log. */
  onLog?(functionName: string, line: string): void;
}

/** The parts add up. */
export interface Duration {
  readonly days?: number;
  readonly hours?: number;
  readonly minutes?: number;
  readonly seconds?: number;
}

/** A simulated provider, and the stores behind it. */
export interface StandInControls {
  /** Makes calls to the provider fail, until `clearFaults` or a reset. */
  addFault(fault: Fault): Promise<void>;
  clearFaults(): Promise<void>;
  /** Makes something happen to a purchase at the store, such as a refund. The gateway is told only with `notify_gateway`. */
  atStore(event: StoreEvent): Promise<StorePurchase & Partial<Notified>>;
  /** Every purchase as the store knows it now. */
  storePurchases(): Promise<StorePurchase[]>;
  /** Every sale that the provider has validated. */
  ledger(): Promise<LedgerEntry[]>;
}

export interface AdaptyControls extends StandInControls {
  /** Has Adapty send its webhook to the gateway, and gives the status of the gateway's answer. */
  sendWebhook(event: { customer_user_id: string; event_type: string }): Promise<{ status: number }>;
}

export interface LocalGateway {
  readonly url: string;
  /** Null when the console is disabled. */
  readonly consoleUrl: string | null;
  readonly keys: {
    readonly backend: string;
    readonly operator: string;
    readonly viewer: string;
    readonly webhook: string | null;
  };
  /** What verifies the events that are posted to `events.url`. Null when that is not set. */
  readonly signingSecret: string | null;
  readonly adapty: AdaptyControls;
  readonly botsi: StandInControls;
  /** `sign` signs any object as Apple would, with a chain that only this gateway trusts, and gives the JWS. */
  readonly appStore: { sign(payload: object): Promise<string> };
  /** Forgets all but the keys, and sets the clock back to the real time. */
  reset(): Promise<void>;
  /** The time on the gateway's clock. */
  now(): Promise<Date>;
  /** Moves the clock ahead, and gives the new time once all that fell due has happened. */
  advanceClock(by: Duration): Promise<Date>;
  /** The purchase events that have been published, oldest first. */
  events(): Promise<PurchaseEvent[]>;
  /** The `access.changed` events that have been published, oldest first. */
  accessEvents(): Promise<AccessEvent[]>;
  /** Ends the gateway. Nothing of it then keeps your process alive. */
  stop(): Promise<void>;
}
