// The types that come from the contract's schemas. The package's build writes them out in full, so that it needs no
// zod.
import type * as z from 'zod/mini';
import type * as adapty from '../shared/contract/adapty-requests.ts';
import type * as botsi from '../shared/contract/botsi-requests.ts';
import type * as unread from '../shared/contract/unread-bodies.ts';

export type { Access, AccessCheckResult, AccessEvent, AccessList, TemporaryAccess } from '../shared/contract/access.ts';
export type { AnyHistoryEntry, AnyHistoryQuery, HistoryEntry, HistoryQuery } from '../shared/contract/history.ts';
export type { Identity } from '../shared/contract/identity.ts';
export type { Purchase, PurchaseEvent, PurchaseToken, RefundEvent } from '../shared/contract/purchase.ts';
export type { ListQuery, ReplayFilter } from '../shared/contract/purchase-filters.ts';
export type { GatewayStatus, NotificationStatus, PauseStatus, StoreStatus } from '../shared/contract/status.ts';

export type PaddleRequest = z.output<typeof adapty.paddleRequest>;
export type StripeRequest = z.output<typeof adapty.stripeRequest>['data']['attributes'];
export type AppleRequest = z.output<typeof botsi.appleRequest>;
export type GoogleRequest = z.output<typeof botsi.googleRequest>;
export type ProfileRequest = z.output<typeof adapty.profileRequest>;
export type GrantRequest = z.output<typeof adapty.grantRequest>;
export type RevokeRequest = z.output<typeof adapty.revokeRequest>;
export type TransactionRequest = z.output<typeof adapty.transactionRequest>;
export type BotsiProfileRequest = z.output<typeof botsi.botsiProfileRequest>;
export type PaywallRequest = z.output<typeof botsi.paywallRequest>;
export type EventsRequest = z.output<typeof botsi.eventsRequest>;
export type RefundSaverSettings = z.output<typeof unread.refundSaverSettings>;
export type IntegrationIdentifiers = z.output<typeof unread.integrationIdentifiers>;
export type PaywallsQuery = z.output<typeof unread.paywallsQuery>;
export type PaywallChanges = z.output<typeof unread.paywallChanges>;
export type CurrencyTransaction = z.output<typeof unread.currencyTransaction>;
export type CurrencyTransactionsQuery = z.output<typeof unread.currencyTransactionsQuery>;
export type V1ProfileChanges = z.output<typeof unread.v1ProfileChanges>;
export type V1Grant = z.output<typeof unread.v1Grant>;
export type V1Revocation = z.output<typeof unread.v1Revocation>;
export type BotsiAttribute = z.output<typeof unread.botsiAttribute>;
export type BotsiAttributes = z.output<typeof unread.botsiAttributes>;
export type BotsiAttributeChange = z.output<typeof unread.botsiAttributeChange>;
