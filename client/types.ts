import type {
  AccessEvent,
  HistoryEntry,
  ProfileRequest,
  Purchase,
  PurchaseEvent,
  RefundEvent,
} from './schema-types.ts';

export type * from './options.ts';
export type * from './profiles.ts';
export type * from './schema-types.ts';

/** Adapty requires `installation_meta` of a new profile. Its `device_id` is a UUID. */
export type NewProfile = ProfileRequest & { installation_meta: { device_id: string; [field: string]: unknown } };

/** Your own user id, or Adapty's id for the profile. */
export type User = string | { readonly profileId: string };

/** A provider's `data`, exactly as it came. Its fields are the provider's to define. */
export type ProviderData = Record<string, unknown>;

/** Any answer that carries a purchase: the gateway has it, so there is no need to send it again. */
export interface Validation {
  /** 200 when validated, 202 while the gateway keeps trying, or the status of the provider's refusal. */
  readonly status: number;
  readonly purchase: Purchase;
  /** The provider's own answer: its `data`, or its error. */
  readonly body: ProviderData;
}

/** A validation whose `body.data` is the user's profile, if the provider accepted the purchase just now. */
export interface ValidationWith<Profile> extends Validation {
  readonly body: ProviderData & { data?: Profile | null };
}

export interface PurchasePage {
  readonly data: Purchase[];
  readonly next_cursor: string | null;
}

export interface HistoryPage<Entry = HistoryEntry> {
  readonly data: Entry[];
  readonly next_cursor: string | null;
}

/** Tell them apart by `type`, and ignore a type that you do not know. */
export type GatewayEvent = AccessEvent | PurchaseEvent;

/** The events of a gateway that has the setting `events.refunds`. */
export type AnyGatewayEvent = GatewayEvent | RefundEvent;

export interface WebhookRequest {
  /** Exactly as it arrived, before anything has parsed it. */
  readonly body: string | Uint8Array | ArrayBuffer;
  /** A `Headers` object, or a plain one with names in any case. */
  readonly headers: { get(name: string): string | null } | Record<string, string | string[] | undefined>;
}
