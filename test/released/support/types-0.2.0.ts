// The same check as types.ts, for what release 0.2.0 added.
import type * as OldCdk from 'release/cdk';
import type * as Old from 'release/client';
import type * as NewCdk from 'today/cdk';
import type * as New from 'today/client';
import type { Input, None, Output } from './types.ts';

export type Client = [
  None<Input<Old.CurrencyOptions, New.CurrencyOptions>>,
  None<Input<Old.NewProfile, New.NewProfile>>,
  None<Input<Old.RefundSaverSettings, New.RefundSaverSettings>>,
  None<Input<Old.IntegrationIdentifiers, New.IntegrationIdentifiers>>,
  None<Input<Old.PaywallsQuery, New.PaywallsQuery>>,
  None<Input<Old.PaywallChanges, New.PaywallChanges>>,
  None<Input<Old.CurrencyTransaction, New.CurrencyTransaction>>,
  None<Input<Old.CurrencyTransactionsQuery, New.CurrencyTransactionsQuery>>,
  None<Input<Old.V1ProfileChanges, New.V1ProfileChanges>>,
  None<Input<Old.V1Grant, New.V1Grant>>,
  None<Input<Old.V1Revocation, New.V1Revocation>>,
  None<Input<Old.BotsiAttribute, New.BotsiAttribute>>,
  None<Input<Old.BotsiAttributes, New.BotsiAttributes>>,
  None<Input<Old.BotsiAttributeChange, New.BotsiAttributeChange>>,
  None<Output<Old.AccessCheckResult, New.AccessCheckResult>>,
  None<Output<Old.AccessEvent, New.AccessEvent>>,
  None<Output<Old.TemporaryAccess, New.TemporaryAccess>>,
  None<Output<Old.GatewayStatus, New.GatewayStatus>>,
  None<Output<Old.StoreStatus, New.StoreStatus>>,
  None<Output<Old.AdaptyOffer, New.AdaptyOffer>>,
  None<Output<Old.AdaptySubscription, New.AdaptySubscription>>,
  None<Output<Old.AdaptyAccessLevel, New.AdaptyAccessLevel>>,
  None<Output<Old.AdaptyNonSubscription, New.AdaptyNonSubscription>>,
  None<Output<Old.AdaptyProfile, New.AdaptyProfile>>,
  None<Output<Old.AdaptyV1AccessLevel, New.AdaptyV1AccessLevel>>,
  None<Output<Old.AdaptyV1Profile, New.AdaptyV1Profile>>,
  None<Output<Old.BotsiAccessLevel, New.BotsiAccessLevel>>,
  None<Output<Old.BotsiNonSubscription, New.BotsiNonSubscription>>,
  None<Output<Old.BotsiProfile, New.BotsiProfile>>,
  None<Output<Old.ValidationWith<null>, New.ValidationWith<null>>>,
];

export type Cdk = [
  None<Input<OldCdk.BotsiProductProps, NewCdk.BotsiProductProps>>,
  None<Input<OldCdk.BotsiProps, NewCdk.BotsiProps>>,
  None<Input<OldCdk.ConsoleProps, NewCdk.ConsoleProps>>,
  None<Input<OldCdk.EventsProps, NewCdk.EventsProps>>,
  None<Input<OldCdk.ThrottleProps, NewCdk.ThrottleProps>>,
  None<Input<OldCdk.WarmThroughputProps, NewCdk.WarmThroughputProps>>,
];
