// Compiles only while today's exported types serve every program that the released ones did. It is never run.
import type * as OldCdk from 'release/cdk';
import type * as Old from 'release/client';
import type * as NewCdk from 'today/cdk';
import type * as New from 'today/client';

/** The dotted path of every named field, at any depth. CDK's own objects, which have a `node`, are not opened. */
type Fields<Type> = Type extends readonly (infer Item)[]
  ? Fields<Item>
  : Type extends { node: unknown } | ((...args: never) => unknown) | string | number | boolean | null | undefined
    ? never
    : keyof { [Key in keyof Type & string as Named<Key> | `${Named<Key>}.${FieldsAt<Type, Key>}`]: true };
type FieldsAt<Type, Key extends keyof Type> = unknown extends Type[Key] ? never : Fields<Type[Key]> & string;
type Named<Key> = string extends Key ? never : Key & string;

/** Assignability alone would not notice that an optional field is gone. */
type Lost<Before, After> = Exclude<Fields<Before>, Fields<After>>;
export type Input<Before, After> = Lost<Before, After> | ([Before] extends [After] ? never : 'takes less than it did');
export type Output<Before, After> = Lost<Before, After> | ([After] extends [Before] ? never : 'gives what it did not');
export type None<Problems extends never> = Problems;

/** A class with private fields is assignable only to itself, so a method that returns the client may return today's. */
type Today<Result> = [Result] extends [Old.PurchaseGatewayClient] ? New.PurchaseGatewayClient : Result;
type Method<Before, After> = [Before, After] extends [
  (...args: infer OldArguments) => infer OldResult,
  (...args: infer NewArguments) => infer NewResult,
]
  ? Input<OldArguments, NewArguments> | ([NewResult] extends [Today<OldResult>] ? never : 'gives what it did not')
  : 'is no method';
export type Methods<Before, After> = {
  [Name in keyof Before &
    string]: `${Name}: ${Name extends keyof After ? Method<Before[Name], After[Name]> & string : 'is gone'}`;
}[keyof Before & string];
type OwnFields<Type> = Omit<Type, keyof import('constructs').Construct>;

export type Client = [
  None<Methods<Old.PurchaseGatewayClient, New.PurchaseGatewayClient>>,
  None<
    Input<
      ConstructorParameters<typeof Old.PurchaseGatewayClient>,
      ConstructorParameters<typeof New.PurchaseGatewayClient>
    >
  >,
  None<Input<Old.ClientOptions, New.ClientOptions>>,
  None<Input<Old.ValidateOptions, New.ValidateOptions>>,
  None<Input<Old.AccessOptions, New.AccessOptions>>,
  None<Input<Old.WaitOptions, New.WaitOptions>>,
  None<Input<Old.User, New.User>>,
  None<Input<Old.ListQuery, New.ListQuery>>,
  None<Input<Old.ReplayFilter, New.ReplayFilter>>,
  None<Input<Old.PaddleRequest, New.PaddleRequest>>,
  None<Input<Old.StripeRequest, New.StripeRequest>>,
  None<Input<Old.AppleRequest, New.AppleRequest>>,
  None<Input<Old.GoogleRequest, New.GoogleRequest>>,
  None<Input<Old.ProfileRequest, New.ProfileRequest>>,
  None<Input<Old.GrantRequest, New.GrantRequest>>,
  None<Input<Old.RevokeRequest, New.RevokeRequest>>,
  None<Input<Old.TransactionRequest, New.TransactionRequest>>,
  None<Input<Old.BotsiProfileRequest, New.BotsiProfileRequest>>,
  None<Input<Old.PaywallRequest, New.PaywallRequest>>,
  None<Input<Old.EventsRequest, New.EventsRequest>>,
  None<Output<Old.Access, New.Access>>,
  None<Output<Old.AccessList, New.AccessList>>,
  None<Output<Old.Purchase, New.Purchase>>,
  None<Output<Old.PurchaseEvent, New.PurchaseEvent>>,
  None<Output<Old.PurchasePage, New.PurchasePage>>,
  None<Output<Old.ProviderData, New.ProviderData>>,
  None<Output<Old.Validation, New.Validation>>,
  None<Output<Old.GatewayError, New.GatewayError>>,
  None<Output<Old.StillPendingError, New.StillPendingError>>,
];

interface OwnLevel {
  access_level_id: string;
  expires_at: string;
  is_active: boolean;
}

/** Ways in which programs read the profiles that the release left untyped. */
export async function readsUntypedProfiles(client: New.PurchaseGatewayClient): Promise<unknown[]> {
  const adapty = await client.createProfile('ada', {});
  const botsi = await client.createBotsiProfile({ customerUserId: 'ada' });
  const { body } = await client.validatePaddle({ customer_user_id: 'ada', paddle_token: 'txn_1' });
  const stubbed: Pick<New.PurchaseGatewayClient, 'getProfile'> = {
    getProfile: async (): Promise<Old.ProviderData> => ({}),
  };
  return [
    stubbed,
    [adapty, botsi] satisfies Old.ProviderData[],
    [adapty.unlisted, botsi.unlisted, adapty.profile_id as string, botsi.profileId as string],
    adapty.access_levels as OwnLevel[],
    adapty.access_levels as Record<string, unknown>[],
    adapty as { access_levels: OwnLevel[] },
    body.data as { access_levels: OwnLevel[] },
    botsi.accessLevels as Record<string, { isActive: boolean }>,
    Array.isArray(adapty.access_levels) && adapty.access_levels.map((level) => new Date(level.expires_at)),
  ];
}

export type Cdk = [
  None<Output<OwnFields<OldCdk.PurchaseGateway>, OwnFields<NewCdk.PurchaseGateway>>>,
  None<Input<OldCdk.PurchaseGatewayProps, NewCdk.PurchaseGatewayProps>>,
  None<Input<OldCdk.AccessProps, NewCdk.AccessProps>>,
  None<Input<OldCdk.GatewaySecrets, NewCdk.GatewaySecrets>>,
  None<Input<OldCdk.OwnershipProps, NewCdk.OwnershipProps>>,
  None<Input<OldCdk.ProviderProps, NewCdk.ProviderProps>>,
  None<Input<OldCdk.RetryProps, NewCdk.RetryProps>>,
];
