import { Token } from 'aws-cdk-lib';
import type { ICertificate } from 'aws-cdk-lib/aws-certificatemanager';
import type { ITable } from 'aws-cdk-lib/aws-dynamodb';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import * as z from 'zod/mini';
import { type Settings, settingsSchema } from '../shared/contract/settings.ts';
import { optionalPartsShape } from './optional-parts.ts';
import { parseSettings } from './parse-settings.ts';

export interface ProviderProps {
  /**
   * A disabled provider deploys none of its functions or secrets.
   * @default true
   */
  readonly enabled?: boolean;
  /** @default 'https://api.adapty.io' or 'https://app.botsi.com' */
  readonly baseUrl?: string;
}

/** What one product gives: an access level for some days, an access level for life, or nothing, as with a consumable. */
export type BotsiProductProps =
  | {
      readonly accessLevel: string;
      /** How long one payment gives the level for. */
      readonly days: number;
      /**
       * How long the level is given for when Botsi answers `paid: false` to a subscription's first validation.
       * @default no trial
       */
      readonly trialDays?: number;
    }
  | { readonly accessLevel: string; readonly lifetime: true }
  | { readonly accessLevel: null };

export interface BotsiProps extends ProviderProps {
  /**
   * How old the gateway's copy of a user's access may get before an access check asks Botsi again. Null never asks.
   * @default 86400
   */
  readonly recheckSeconds?: number | null;
  /**
   * What Botsi does when a second user sends a purchase, as set in its dashboard: both keep it, or the first loses it.
   * @default 'share'
   */
  readonly sharing?: 'share' | 'transfer';
  /**
   * What each product gives, by its id in the store. It applies when Botsi's answer says `paid` but lists no levels.
   * @example { premium_monthly: { accessLevel: 'premium', days: 30 }, coins_100: { accessLevel: null } }
   * @default no products
   */
  readonly products?: Readonly<Record<string, BotsiProductProps>>;
}

export interface AppStoreProps {
  /** Such as `com.example.app`. */
  readonly bundleId: string;
  /** The app's Apple ID, from App Information in App Store Connect. */
  readonly appAppleId: number;
  /**
   * Where each verified notification is posted on to, unchanged. Apple takes only one URL, and Botsi needs them too.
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
   * The waits between attempts, each with 20% jitter. The last one repeats.
   * @default [5, 15, 30, 60, 120, 300, 600]
   */
  readonly delaysSeconds?: number[];
  /**
   * Attempts, up to 1,000, before the gateway gives up and leaves the purchase to an operator as `dead_lettered`.
   * @default 450, which is about three days
   */
  readonly maxAttempts?: number;
  /**
   * How long a refused purchase is still retried, since a store can lag behind its checkout.
   * @default 900
   */
  readonly refusalWindowSeconds?: number;
}

/** Who gets a purchase that two users send. Under `first-user` it is the first of them. Under `provider` the provider decides. */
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
   * How long a "yes" is served without asking Adapty.
   * @default 300
   */
  readonly freshSeconds?: number;
  /**
   * How old the gateway's copy of a user's access may be and still answer while the provider fails.
   * @default 2592000, which is 30 days
   */
  readonly staleSeconds?: number;
  /**
   * How long a renewing subscription stays active past its expiry while its provider cannot be asked.
   * @default 86400
   */
  readonly renewalGraceSeconds?: number;
  /**
   * The longest time for which a purchase that was sent with `Provisional-Access` gives its levels unconfirmed. 0 turns that off.
   * @default 86400
   */
  readonly provisionalSeconds?: number;
  /**
   * Whether sandbox purchases give access. Store reviewers buy in the sandbox with production builds.
   * @default true
   */
  readonly countSandbox?: boolean;
  /**
   * Whether the gateway asks the provider by itself when a level starts or expires, and publishes what it finds.
   * @default true
   */
  readonly reconcile?: boolean;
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
   * Where purchase and access events are posted, signed as Standard Webhooks. `http://` is allowed only on loopback.
   * @default no webhook is deployed
   */
  readonly url?: string;
}

export interface GatewaySecrets {
  /** Adapty's secret key. */
  readonly adapty?: ISecret;
  /** Botsi's secret key. */
  readonly botsi?: ISecret;
  /** A JSON object of name to key. */
  readonly backend?: ISecret;
  /** A JSON object of name to key. */
  readonly operator?: ISecret;
  /** A JSON object of name to key. */
  readonly viewer?: ISecret;
  /** A JSON object of name to key. */
  readonly webhook?: ISecret;
  /** A JSON object of name to `whsec_` key. It is used only with `events.url`. */
  readonly signing?: ISecret;
}

/** A limit for each route by itself. Above it, the route answers 429. */
export interface ThrottleProps {
  /** Requests a second, sustained. */
  readonly rateLimit: number;
  /** Requests that may arrive at once. */
  readonly burstLimit: number;
}

export interface WarmThroughputProps {
  /** @default 12000, which is also the least */
  readonly readUnitsPerSecond?: number;
  /** @default 4000, which is also the least */
  readonly writeUnitsPerSecond?: number;
}

export interface PurchaseGatewayProps {
  /** @default enabled */
  readonly adapty?: ProviderProps;
  /** @default enabled */
  readonly botsi?: BotsiProps;
  /**
   * Has the gateway believe the App Store's signed transactions and notifications.
   * @default neither is used
   */
  readonly appStore?: AppStoreProps;
  /**
   * The longest wait for one provider call, up to 25.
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
   * The names of all your access levels. Temporary access to any other is refused, so that a typing mistake cannot pass.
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
   * Gives the table point-in-time recovery and deletion protection, and keeps it, the secrets and the logs when the stack is deleted.
   * @default true
   */
  readonly retainData?: boolean;
  /**
   * A table that was restored from a backup, or its name, for the functions to use. The stack's own table stays, and
   * is still `gateway.table`. docs/restoring.md has the steps.
   * @default the stack's own table
   */
  readonly restoredTable?: ITable | string;
  /**
   * The limit for each validation route. If you set it without `otherRoutesThrottle`, it is also each other route's.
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
   * The traffic that the table and each index can take at once, without growing to it first. AWS charges for raising
   * it, and it cannot be lowered again.
   * @see https://docs.aws.amazon.com/amazondynamodb/latest/developerguide/warm-throughput.html
   * @default what a new table has
   */
  readonly warmThroughput?: WarmThroughputProps;
  /**
   * The most instances of the retry worker, from 2 to 1,000. Each makes up to 10 provider calls at once.
   * @default 5
   */
  readonly workerConcurrency?: number;
  /** @default RetentionDays.ONE_MONTH */
  readonly logRetention?: RetentionDays;
  /**
   * Subscribed to the alarm topic. AWS mails it a link to confirm.
   * @default no subscription
   */
  readonly alarmEmail?: string;
  /**
   * Secrets that exist already. Import one that has its own KMS key with `Secret.fromSecretAttributes`, naming the key.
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
   * Whether to set the role with which API Gateway writes logs. An account has one such role in each region, for all its
   * APIs, and this replaces it. Turn it off if the region has one already.
   * @see https://docs.aws.amazon.com/apigateway/latest/developerguide/set-up-logging.html
   * @default true
   */
  readonly cloudWatchRole?: boolean;
}

const matching = (pattern: RegExp, message: string) =>
  z.string().check(z.refine((value) => Token.isUnresolved(value) || pattern.test(value), message));
const construct = <Type>(field: string, what: string) =>
  z.custom<Type>((value) => typeof value === 'object' && value !== null && field in value, `must be ${what}`);
const secret = z.optional(construct<ISecret>('secretArn', 'an ISecret, such as Secret.fromSecretCompleteArn() gives'));
const TABLE_RULE = "must be a table's name, not its ARN, or an ITable";
const atLeast = (least: number) => z.int().check(z.gte(least));
const throttle = z.strictObject({ rateLimit: z.number().check(z.positive()), burstLimit: atLeast(1) });

/** At this limit two flooded routes together hold under 900 of the 1,000 instances that Lambda allows by default. */
const OTHER_ROUTES_THROTTLE = { rateLimit: 1000, burstLimit: 200 };

const deploymentShape = {
  ...optionalPartsShape(Token.isUnresolved),
  stageName: z._default(matching(/^[\w-]{1,128}$/, 'must be letters, digits, - and _'), 'prod'),
  retainData: z._default(z.boolean(), true),
  restoredTable: z.optional(
    z.union(
      [
        z.pipe(z.string().check(z.trim()), matching(/^[\w.-]{3,255}$/, TABLE_RULE)),
        construct<ITable>('tableArn', 'an ITable'),
      ],
      TABLE_RULE,
    ),
  ),
  throttle: z._default(throttle, { rateLimit: 2000, burstLimit: 1000 }),
  otherRoutesThrottle: z.optional(throttle),
  validationConcurrency: z.optional(atLeast(1)),
  warmThroughput: z.optional(
    z
      .strictObject({ readUnitsPerSecond: z.optional(atLeast(12_000)), writeUnitsPerSecond: z.optional(atLeast(4000)) })
      .check(
        z.refine(
          (units) => Object.values(units).some(Boolean),
          'must have readUnitsPerSecond, writeUnitsPerSecond or both',
        ),
      ),
  ),
  workerConcurrency: z._default(z.int().check(z.gte(2), z.lte(1000)), 5),
  logRetention: z._default(z.enum(RetentionDays), RetentionDays.ONE_MONTH),
  alarmEmail: z.optional(matching(/^[^\s@]+@[^\s@]+$/, 'must be an e-mail address')),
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
  webAclArn: z.optional(
    matching(/^arn:[^:]+:wafv2:.+:regional\/webacl\//, 'must be the ARN of a regional WAFv2 web ACL'),
  ),
  cloudWatchRole: z._default(z.boolean(), true),
};

export type Deployment = z.output<z.ZodMiniObject<typeof deploymentShape>>;

/** Checks every prop before anything is built, and separates the settings that functions read from those that shape the stack. */
export function resolveProps(props: PurchaseGatewayProps): { settings: Settings; deployment: Deployment } {
  const settings = Object.fromEntries(Object.entries(props).filter(([name]) => !(name in deploymentShape)));
  const deployment = parseSettings(z.object(deploymentShape), props);
  if (!props.throttle) deployment.otherRoutesThrottle ??= OTHER_ROUTES_THROTTLE;
  return { settings: parseSettings(settingsSchema, settings), deployment };
}
