// The public types of `startLocalGateway`, with which a backend's tests start and control a local run.
import type * as z from 'zod';
import type { AccessEvent, PurchaseEvent, RefundEvent } from '../../client/client.ts';
import type { PurchaseGatewayProps } from '../../infra/gateway.ts';
import type { Settings } from '../../shared/contract/settings.ts';
import type { faultSchema } from '../simulated/faults.ts';
import type { LedgerEntry } from '../simulated/ledger.ts';
import type { StoreEvent } from '../simulated/store/events.ts';
import type { Notified } from '../simulated/store/notifications.ts';
import type { PurchaseSummary as StorePurchase } from '../simulated/store/purchase.ts';

export type { LedgerEntry, StoreEvent, StorePurchase };
/** Says which calls to a simulated provider are to fail, and how. For example, `{ status: 500 }` fails them all. */
export type Fault = z.input<typeof faultSchema>;

/** The gateway's settings, as the `--config` file of `purchase-gateway dev` takes them. */
export type LocalConfig = Pick<PurchaseGatewayProps, keyof Settings | 'console' | 'events'>;

export interface LocalGatewayOptions {
  /** With `configFile`, these settings override the file's, key by key. */
  readonly config?: LocalConfig;
  /**
   * The path of a settings file, such as `gateway.config.json`. The gateway takes its shared settings and
   * `environments.local`, and sells its products, as with `useProducts`.
   */
  readonly configFile?: string;
  /**
   * Makes the simulated Botsi sell what `config.botsi.products` says. By default, and for any product that the setting
   * lacks, the words in a product's id decide what it gives.
   */
  readonly useProducts?: boolean;
  /** Keys to use in place of random ones. `webhook` is the key that Adapty's and Google's notifications carry. */
  readonly keys?: {
    readonly backend?: string;
    readonly operator?: string;
    readonly viewer?: string;
    readonly webhook?: string;
  };
  /**
   * The secret that signs the events posted to `events.url`, in place of a random one. It is `whsec_` followed by the
   * Base64 of 24 to 64 bytes.
   */
  readonly signingSecret?: string;
  /** The port on 127.0.0.1. By default a free one is picked. */
  readonly port?: number;
  /** A folder that keeps records and keys between runs. The default is a temporary folder, which `stop` deletes. */
  readonly dataDir?: string;
  /** The secret keys of real providers. A provider is called instead of simulated if `config` gives it a `baseUrl`. */
  readonly providerKeys?: { readonly adapty?: string; readonly botsi?: string };
  /** Is called with each line that the gateway's functions log. */
  onLog?(functionName: string, line: string): void;
}

/** A length of time. The parts are added together, so `{ days: 1, hours: 12 }` is 36 hours. */
export interface Duration {
  readonly days?: number;
  readonly hours?: number;
  readonly minutes?: number;
  readonly seconds?: number;
}

/** Controls a simulated provider, and the simulated stores behind it. */
export interface StandInControls {
  /** Makes calls to the provider fail, until `clearFaults` or a reset. */
  addFault(fault: Fault): Promise<void>;
  clearFaults(): Promise<void>;
  /**
   * Makes something happen to a purchase at the store, such as a refund. The store notifies the gateway only if this
   * event, or an earlier one for the purchase, has set `notify_gateway`.
   */
  atStore(event: StoreEvent): Promise<StorePurchase & Partial<Notified>>;
  /** Every purchase as the store knows it now. */
  storePurchases(): Promise<StorePurchase[]>;
  /** Every token that the provider has validated, once for each user. */
  ledger(): Promise<LedgerEntry[]>;
}

export interface AdaptyControls extends StandInControls {
  /**
   * Applies an event such as `subscription_refunded` to the user's profile, and has Adapty post its notification to the
   * gateway. Gives the status of the gateway's answer.
   */
  sendWebhook(event: { customer_user_id: string; event_type: string }): Promise<{ status: number }>;
}

/** A running local gateway. */
export interface LocalGateway {
  readonly url: string;
  /** The address of the support console, or null if the console is disabled. */
  readonly consoleUrl: string | null;
  readonly keys: {
    readonly backend: string;
    readonly operator: string;
    readonly viewer: string;
    readonly webhook: string | null;
  };
  /** The secret with which to verify the events posted to `events.url`. Null if `events.url` is not set. */
  readonly signingSecret: string | null;
  readonly adapty: AdaptyControls;
  readonly botsi: StandInControls;
  /**
   * `sign` signs any object as Apple would, and gives the JSON Web Signature (JWS). It uses certificates that only this
   * gateway trusts.
   */
  readonly appStore: { sign(payload: object): Promise<string> };
  /** Forgets everything except the keys, and sets the clock back to the real time. */
  reset(): Promise<void>;
  /** The time on the gateway's clock. */
  now(): Promise<Date>;
  /** Moves the clock ahead. Resolves with the new time once all the work that fell due, such as retries, is done. */
  advanceClock(by: Duration): Promise<Date>;
  /**
   * The purchase events that have been published, oldest first. With the setting `events.refunds`, call it as
   * `events<PurchaseEvent | RefundEvent>()`.
   */
  events<Event extends PurchaseEvent | RefundEvent = PurchaseEvent>(): Promise<NoInfer<Event>[]>;
  events(): Promise<PurchaseEvent[]>;
  /** The `access.changed` events that have been published, oldest first. */
  accessEvents(): Promise<AccessEvent[]>;
  /** Ends the gateway, and leaves nothing behind that would keep your process alive. */
  stop(): Promise<void>;
}
