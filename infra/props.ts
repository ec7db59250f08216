// The props of the `PurchaseGateway` CDK construct. The interfaces document them for users of the construct, and
// `resolveProps`, at the end, checks them and fills in the defaults.

import { Token } from 'aws-cdk-lib';
import type { ICertificate } from 'aws-cdk-lib/aws-certificatemanager';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import * as z from 'zod/mini';
import { type Settings, settingsSchema } from '../shared/contract/settings.ts';
import { plainDeploymentShape, TABLE_RULE } from './deployment-shape.ts';
import { parseSettings } from './parse-settings.ts';

export interface ProviderProps {
  /**
   * Whether the gateway uses this provider. A disabled provider's functions and secrets are not deployed.
   * @default true
   */
  readonly enabled?: boolean;
  /**
   * The address of the provider's API.
   * @default 'https://api.adapty.io' or 'https://app.botsi.com'
   */
  readonly baseUrl?: string;
}

/**
 * What one product gives its buyer: an access level for some days, an access level for life, or no level, as with a
 * consumable.
 */
export type BotsiProductProps =
  | {
      readonly accessLevel: string;
      /** The number of days for which one payment gives the level. */
      readonly days: number;
      /**
       * The number of days for which a free trial gives the level. The gateway assumes a trial when Botsi answers
       * `paid: false` to a subscription's first validation.
       * @default no trial
       */
      readonly trialDays?: number;
    }
  | { readonly accessLevel: string; readonly lifetime: true }
  | { readonly accessLevel: null };

export interface BotsiProps extends ProviderProps {
  /**
   * How old Botsi's last answer about a user may get before an access check calls Botsi again. With `null`, the gateway
   * never makes such a recheck.
   * @default 86400
   */
  readonly recheckSeconds?: number | null;
  /**
   * What Botsi does when a purchase is submitted for a second user. With `share` both users keep it, and with
   * `transfer` the first user loses it. Set this to match Botsi's dashboard, which the gateway cannot read.
   * @default 'share'
   */
  readonly sharing?: 'share' | 'transfer';
  /**
   * What each product gives, by its id in the store. The gateway uses this when Botsi's answer says `paid` but reports
   * no access levels.
   * @example { premium_monthly: { accessLevel: 'premium', days: 30 }, coins_100: { accessLevel: null } }
   * @default no products
   */
  readonly products?: Readonly<Record<string, BotsiProductProps>>;
}

export interface AppStoreProps {
  /** The app's bundle id, such as `com.example.app`. */
  readonly bundleId: string;
  /** The app's Apple ID, from App Information in App Store Connect. */
  readonly appAppleId: number;
  /**
   * The URL to which each verified notification from Apple is forwarded, unchanged. Apple posts notifications to only
   * one URL, and Botsi needs them as well as the gateway.
   * @default nothing is forwarded
   */
  readonly forwardUrl?: string;
  /**
   * Whether an App Store purchase gives access through `botsi.products` only if it comes with a signed transaction.
   * @default false
   */
  readonly requireSigned?: boolean;
}

export interface RetryProps {
  /**
   * The waits between a purchase's attempts, each with 20% jitter. The last wait repeats for all later attempts.
   * @default [5, 15, 30, 60, 120, 300, 600]
   */
  readonly delaysSeconds?: number[];
  /**
   * How many attempts the gateway makes before it gives up, and leaves the purchase to an operator as `dead_lettered`.
   * The most is 1,000.
   * @default 450, which is about three days
   */
  readonly maxAttempts?: number;
  /**
   * How long a refused purchase is still retried, since a store can lag behind its checkout.
   * @default 900
   */
  readonly refusalWindowSeconds?: number;
}

/**
 * For each store, who gets a purchase whose token is submitted for two users. With `first-user`, the user for whom it
 * was first submitted keeps it. With `provider`, the provider decides.
 */
export interface OwnershipProps {
  /** @default 'first-user' */
  readonly paddle?: 'first-user' | 'provider';
  /** @default 'first-user' */
  readonly stripe?: 'first-user' | 'provider';
  /** @default 'provider' */
  readonly app_store?: 'first-user' | 'provider';
  /** @default 'provider' */
  readonly play_store?: 'first-user' | 'provider';
}

export interface AccessProps {
  /**
   * How long an access check answers "yes" from the gateway's copy of a user's access, without calling Adapty.
   * @default 300
   */
  readonly freshSeconds?: number;
  /**
   * How old the gateway's copy of a user's access may be, and still answer access checks while the provider is failing.
   * @default 2592000, which is 30 days
   */
  readonly staleSeconds?: number;
  /**
   * How long a renewing subscription stays active past its expiry while its provider cannot be reached.
   * @default 86400
   */
  readonly renewalGraceSeconds?: number;
  /**
   * The longest time for which a purchase gives provisional access, when it was submitted with the `Provisional-Access`
   * header and the provider has not yet judged it. Apple's signed transactions have a limit of their own, but 0 turns
   * off both kinds.
   * @default 86400
   */
  readonly provisionalSeconds?: number;
  /**
   * Whether sandbox purchases give access. Store reviewers buy in the sandbox with production builds.
   * @default true
   */
  readonly countSandbox?: boolean;
  /**
   * Whether the gateway calls the provider by itself when a level starts or expires, and publishes any change.
   * @default true
   */
  readonly reconcile?: boolean;
  /**
   * What an access check answers while the provider is failing, about a user who shows no sign of having access, such
   * as a new visitor. With `no` they get a stale "no", so that they can be shown a paywall. Choose that only once your
   * past purchases are imported.
   * @default 'unknown'
   */
  readonly unseenUsers?: 'unknown' | 'no';
}

export interface ConsoleProps {
  /**
   * Whether the web console is served at `/console`.
   * @default true
   */
  readonly enabled?: boolean;
}

export interface EventsProps {
  /**
   * The URL to which purchase and access events are posted, signed as the Standard Webhooks specification describes.
   * `http://` is allowed only for a loopback address.
   * @default no webhook is deployed
   */
  readonly url?: string;
  /**
   * Whether `purchase.refunded` and `purchase.refund_reversed` are published. Turn it on only once every subscriber of
   * the purchase events knows or ignores those two types.
   * @default false
   */
  readonly refunds?: boolean;
}

/** The secrets in Secrets Manager that hold the providers' keys and the gateway's own. */
export interface GatewaySecrets {
  /** Adapty's secret key. */
  readonly adapty?: ISecret;
  /** Botsi's secret key. */
  readonly botsi?: ISecret;
  /** The keys with which your backend calls the gateway, as a JSON object of name to key. */
  readonly backend?: ISecret;
  /** The operators' keys, as a JSON object of name to key. */
  readonly operator?: ISecret;
  /** The read-only viewer keys, as a JSON object of name to key. */
  readonly viewer?: ISecret;
  /** The keys that Adapty and Google send with their notifications, as a JSON object of name to key. */
  readonly webhook?: ISecret;
  /** The keys that sign the webhook, as a JSON object of name to `whsec_` key. They are used only with `events.url`. */
  readonly signing?: ISecret;
}

/** A rate limit that applies to each route separately. Above it, the route answers 429. */
export interface ThrottleProps {
  /** The sustained number of requests a second. */
  readonly rateLimit: number;
  /** The number of requests that may arrive at once. */
  readonly burstLimit: number;
}

export interface WarmThroughputProps {
  /** @default 12000, which is also the lowest value allowed */
  readonly readUnitsPerSecond?: number;
  /** @default 4000, which is also the lowest value allowed */
  readonly writeUnitsPerSecond?: number;
}

export interface PurchaseGatewayProps {
  /** @default enabled */
  readonly adapty?: ProviderProps;
  /** @default enabled */
  readonly botsi?: BotsiProps;
  /**
   * Makes the gateway verify and use the App Store's signed transactions and notifications.
   * @default neither is used
   */
  readonly appStore?: AppStoreProps;
  /**
   * The longest wait for one call to a provider. The most is 25 seconds.
   * @default 8
   */
  readonly providerTimeoutSeconds?: number;
  readonly retry?: RetryProps;
  readonly ownership?: OwnershipProps;
  readonly access?: AccessProps;
  /**
   * How long validated and rejected purchases are kept.
   * @default 90
   */
  readonly retentionDays?: number;
  /**
   * The names of all your access levels. Temporary access to any other level is refused, so that a typing mistake
   * cannot pass unnoticed.
   * @default any name is accepted
   */
  readonly accessLevels?: string[];
  /** @default enabled */
  readonly console?: ConsoleProps;
  readonly events?: EventsProps;

  /**
   * The API's stage, which is the first segment of its URL.
   * @default 'prod'
   */
  readonly stageName?: string;
  /**
   * Whether the data is protected. If so, the table has point-in-time recovery and deletion protection, and the table,
   * the secrets and the logs are kept when the stack is deleted.
   * @default true
   */
  readonly retainData?: boolean;
  /**
   * A table that was restored from a backup, or its name, for the functions to use. The stack's own table stays, and
   * is still `gateway.table`. docs/runbook.md has the steps.
   * @default the stack's own table
   */
  readonly restoredTable?: ITable | string;
  /**
   * The rate limit for each validation route. If you set it without `otherRoutesThrottle`, it also applies to each of
   * the other routes.
   * @default { rateLimit: 2000, burstLimit: 1000 }
   */
  readonly throttle?: ThrottleProps;
  /**
   * The limit for each route that is not a validation. Keep it low enough to leave Lambda concurrency for validations.
   * @default `throttle` if you set that, and otherwise { rateLimit: 1000, burstLimit: 200 }
   */
  readonly otherRoutesThrottle?: ThrottleProps;
  /**
   * Lambda concurrency to reserve for each store's validation function. No other function can use it, and the function
   * can use no more. The deploy fails unless 100 stay unreserved in the account, which a new account may not have.
   * @see https://docs.aws.amazon.com/lambda/latest/dg/configuration-concurrency.html
   * @default nothing is reserved
   */
  readonly validationConcurrency?: number;
  /**
   * The traffic that the table and each index can take immediately, without first scaling up to it. AWS charges for
   * raising it, and it cannot be lowered again.
   * @see https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/warm-throughput.html
   * @default what a new table has
   */
  readonly warmThroughput?: WarmThroughputProps;
  /**
   * The most instances of the retry worker that may run together, from 2 to 1,000. Each makes up to 10 provider calls
   * at once.
   * @default 5
   */
  readonly workerConcurrency?: number;
  /** @default RetentionDays.ONE_MONTH */
  readonly logRetention?: RetentionDays;
  /**
   * An e-mail address to subscribe to the alarm topic. AWS sends it a link with which to confirm the subscription.
   * @default no subscription
   */
  readonly alarmEmail?: string;
  /**
   * Existing secrets to use in place of new ones. If a secret has its own KMS key, import it with
   * `Secret.fromSecretAttributes` and name the key there.
   * @default the gateway's own keys are generated, and the providers' secrets are created empty
   */
  readonly secrets?: GatewaySecrets;
  /**
   * A custom domain, with a certificate in the stack's region. Point DNS at `gateway.api.domainName`.
   * @default only the API's own URL
   */
  readonly domain?: { readonly domainName: string; readonly certificate: ICertificate; readonly basePath?: string };
  /**
   * The ARN of a regional WAF web ACL to put in front of the API.
   * @default no WAF
   */
  readonly webAclArn?: string;
  /**
   * Whether to set the role with which API Gateway writes logs. An account has one such role in each region, shared by
   * all its APIs, and the deploy replaces it. Turn this off if the region has one already.
   * @see https://docs.aws.amazon.com/apigateway/latest/developerguide/set-up-logging.html
   * @default true
   */
  readonly cloudWatchRole?: boolean;
}

/** A CDK resource, which is recognised by one `field` that it must have. `what` names it in the error message. */
const construct = <Type>(field: string, what: string) =>
  z.custom<Type>((value) => typeof value === 'object' && value !== null && field in value, `must be ${what}`);
const secret = z.optional(construct<ISecret>('secretArn', 'an ISecret, such as Secret.fromSecretCompleteArn() gives'));
const plainShape = plainDeploymentShape(Token.isUnresolved);

/**
 * The default limit for each route that is not a validation. At this limit, two flooded routes together occupy under
 * 900 of the 1,000 instances that Lambda allows by default, which leaves some for validations.
 */
const OTHER_ROUTES_THROTTLE = { rateLimit: 1000, burstLimit: 200 };

/** The schemas of the props that only shape the stack. Every other prop is a setting that the functions read. */
const deploymentShape = {
  ...plainShape,
  restoredTable: z.optional(
    z.union([plainShape.restoredTable, construct<ITable>('tableArn', 'an ITable')], TABLE_RULE),
  ),
  logRetention: z._default(z.enum(RetentionDays), RetentionDays.ONE_MONTH),
  secrets: z._default(
    z.strictObject({
      adapty: secret,
      botsi: secret,
      backend: secret,
      operator: secret,
      viewer: secret,
      webhook: secret,
      signing: secret,
    }),
    {},
  ),
  domain: z.optional(
    z.strictObject({
      domainName: z.string(),
      certificate: construct<ICertificate>('certificateArn', 'an ICertificate'),
      basePath: z.optional(z.string()),
    }),
  ),
};

/** The props that only shape the stack, checked and with their defaults filled in. */
export type Deployment = z.output<z.ZodMiniObject<typeof deploymentShape>>;

/**
 * Checks every prop before anything is built, and separates the settings that the functions read from the props that
 * only shape the stack. It throws an error that names the wrong props.
 */
export function resolveProps(props: PurchaseGatewayProps): { settings: Settings; deployment: Deployment } {
  const settings = Object.fromEntries(Object.entries(props).filter(([name]) => !(name in deploymentShape)));
  const deployment = parseSettings(z.object(deploymentShape), props);
  // If only `throttle` was given, `otherRoutesThrottle` stays unset, and `throttle` then applies to every route.
  if (!props.throttle) deployment.otherRoutesThrottle ??= OTHER_ROUTES_THROTTLE;
  const { refunds } = deployment.events;
  return { settings: parseSettings(settingsSchema, { ...settings, events: { refunds } }), deployment };
}
