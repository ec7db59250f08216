// The same check as types.ts, for what release 0.3.0 added.
import type * as OldCdk from 'release/cdk';
import type * as Old from 'release/client';
import type * as OldTesting from 'release/testing';
import type * as NewCdk from 'today/cdk';
import type * as New from 'today/client';
import type * as NewTesting from 'today/testing';
import type { Input, Methods, None, Output } from './types.ts';

export type Client = [
  None<Methods<Pick<typeof Old, 'verifyWebhook'>, typeof New>>,
  None<Input<Old.WebhookRequest, New.WebhookRequest>>,
  None<Input<Old.HistoryQuery, New.HistoryQuery>>,
  None<Output<Old.GatewayEvent, New.GatewayEvent>>,
  None<Output<Old.HistoryPage, New.HistoryPage>>,
  None<Output<Old.HistoryEntry, New.HistoryEntry>>,
  None<Output<Old.Identity, New.Identity>>,
  None<Output<Old.PurchaseToken, New.PurchaseToken>>,
];

export type Cdk = [None<Input<OldCdk.AppStoreProps, NewCdk.AppStoreProps>>];

export type Testing = [
  None<Input<OldTesting.LocalGatewayOptions, NewTesting.LocalGatewayOptions>>,
  None<Input<OldTesting.Duration, NewTesting.Duration>>,
  None<Input<OldTesting.Fault, NewTesting.Fault>>,
  None<Input<OldTesting.StoreEvent, NewTesting.StoreEvent>>,
  None<Output<OldTesting.LocalGateway, NewTesting.LocalGateway>>,
  None<Output<OldTesting.StorePurchase, NewTesting.StorePurchase>>,
  None<Output<OldTesting.LedgerEntry, NewTesting.LedgerEntry>>,
];
