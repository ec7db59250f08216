// The gateway's settings, with their limits and defaults. docs/settings.md explains what each one does.

import * as z from 'zod/mini';
import { PROVIDERS, type ProviderName } from './stores.ts';

/**
 * The longest wait between two attempts. A retry waits by hiding its queue message, and SQS hides a message for at most
 * 12 hours after it was received. Half of that leaves room for the jitter that is added to a wait.
 * https://docs.aws.amazon.com/AWSSimpleQueueService/latest/APIReference/API_ChangeMessageVisibility.html
 */
export const LONGEST_DELAY_SECONDS = 6 * 3600;
const YEAR_SECONDS = 365 * 86_400;
const LOOPBACK_HOSTS = ['127.0.0.1', 'localhost', '[::1]'];

const whole = (min: number, max: number) => z.int().check(z.gte(min), z.lte(max));
/** A group of settings. It may be left out, and each of its settings then gets its default. */
const section = <Shape extends z.core.$ZodShape>(shape: Shape) =>
  z.prefault(z.strictObject(shape), {} as z.input<z.ZodMiniObject<Shape, z.core.$strict>>);
/** Who may use a token: only the `first-user` who submits it, or whoever the `provider` accepts it for. */
const ownership = (fallback: 'first-user' | 'provider') => z._default(z.enum(['first-user', 'provider']), fallback);

/**
 * True for a URL that may be a provider's base URL. The provider's key is sent there, so the URL must be HTTPS, or HTTP
 * to this machine. It may have no query, fragment or user name.
 */
export function isSafeBaseUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, search, hash, username } = new URL(text);
  const isSecure = protocol === 'https:' || (protocol === 'http:' && LOOPBACK_HOSTS.includes(hostname));
  return isSecure && !search && !hash && !username;
}

export const EVENTS_URL_RULE = 'must be an https:// URL with no user name, password or # (http:// only on loopback)';

/**
 * True for a URL that the gateway may post webhooks to. The rules are those of `isSafeBaseUrl`, except that a query is
 * allowed, and that a password is refused even without a user name.
 */
export function isEventsUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const url = new URL(text);
  url.search = '';
  return !url.password && isSafeBaseUrl(url.href);
}

const providerShape = (baseUrl: string) => ({
  enabled: z._default(z.boolean(), true),
  baseUrl: z._default(
    z
      .string()
      .check(z.trim(), z.refine(isSafeBaseUrl, 'must be an https:// URL with no query (http:// only on loopback)')),
    baseUrl,
  ),
});

const accessLevel = z.string().check(z.trim(), z.minLength(1));
const days = z.number().check(z.positive(), z.lte(36_500));

export const PRODUCT_RULE =
  'must be {accessLevel, days, trialDays?}, {accessLevel, lifetime: true} or {accessLevel: null}';

/**
 * What a product gives: a level for some days, a level for life, or no level, as with a consumable. The gateway needs
 * this because Botsi's answer to a validation may say only whether the purchase is paid, and name no level.
 */
export const botsiProduct = z.union(
  [
    z.strictObject({ accessLevel, days, trialDays: z.optional(days) }),
    z.strictObject({ accessLevel, lifetime: z.literal(true) }),
    z.strictObject({ accessLevel: z.null() }),
  ],
  PRODUCT_RULE,
);

export type BotsiProduct = z.output<typeof botsiProduct>;

const APPLE_ID_RULE = "must be the app's Apple ID in App Store Connect, which is a number";

export const appStoreSchema = z.strictObject({
  bundleId: z.string().check(z.trim(), z.regex(/^[\w.-]+$/, 'must be a bundle id such as com.example.app')),
  appAppleId: z.pipe(
    z.transform((id: number | string) => Number(id)),
    z.int(APPLE_ID_RULE).check(z.positive(APPLE_ID_RULE)),
  ),
  // Apple's notifications are passed on to this URL, by the same function that posts webhooks.
  forwardUrl: z.optional(z.string().check(z.trim(), z.refine(isEventsUrl, EVENTS_URL_RULE))),
  // Whether an App Store purchase needs a signed transaction to give a level through `botsi.products`.
  requireSigned: z._default(z.boolean(), false),
});

export type AppStoreSettings = z.output<typeof appStoreSchema>;

type EnabledParts = Record<ProviderName, { enabled: boolean }> & { appStore?: object | undefined };

export const rulesBetweenSettings = [
  z.refine<EnabledParts>(
    ({ adapty, botsi }) => adapty.enabled || botsi.enabled,
    'enable at least one of adapty and botsi',
  ),
  z.refine<EnabledParts>(
    ({ appStore, botsi }) => !appStore || botsi.enabled,
    'appStore needs botsi, which validates the purchases',
  ),
];

/**
 * The one schema for settings, whether they come from the CDK construct's props, from gateway.config.json, from
 * infra/environments.ts or from the local run's `--config` file. Settings that only shape the stack, such as
 * `events.url`, are checked in infra/.
 */
export const settingsSchema = z
  .strictObject({
    adapty: section(providerShape('https://api.adapty.io')),
    botsi: section({
      ...providerShape('https://app.botsi.com'),
      // How old Botsi's answer may get before it is rechecked. Null turns rechecks off.
      recheckSeconds: z._default(z.nullable(whole(0, YEAR_SECONDS)), 86_400),
      // What Botsi is set to do when a second user submits a purchase: give it to both, or take it from the first.
      sharing: z._default(z.enum(['share', 'transfer']), 'share'),
      products: z._default(z.record(z.string(), botsiProduct), {}),
    }),
    appStore: z.optional(appStoreSchema),
    // The timeout is at most 25 s, because API Gateway gives up on a request after 29 s.
    // https://docs.aws.amazon.com/apigateway/latest/developerguide/api-gateway-execution-service-limits-table.html
    providerTimeoutSeconds: z._default(z.number().check(z.gte(0.1), z.lte(25)), 8),
    retry: section({
      delaysSeconds: z._default(
        z.array(whole(1, LONGEST_DELAY_SECONDS)).check(z.minLength(1), z.maxLength(50)),
        [5, 15, 30, 60, 120, 300, 600],
      ),
      // With the default delays, 450 attempts take about three days. The limit comes from SQS, which delivers a message
      // at most 1,000 times (`maxReceiveCount`) before it moves the message to the dead-letter queue.
      // https://docs.aws.amazon.com/AWSSimpleQueueService/latest/SQSDeveloperGuide/sqs-configure-dead-letter-queue.html
      maxAttempts: z._default(whole(1, 1000), 450),
      refusalWindowSeconds: z._default(whole(0, YEAR_SECONDS), 900),
    }),
    ownership: section({
      paddle: ownership('first-user'),
      stripe: ownership('first-user'),
      app_store: ownership('provider'),
      play_store: ownership('provider'),
    }),
    access: section({
      freshSeconds: z._default(whole(0, YEAR_SECONDS), 300),
      staleSeconds: z._default(whole(0, YEAR_SECONDS), 30 * 86_400),
      // How long a renewal is assumed after an expiry while the provider cannot be reached. It is not a store's grace
      // period.
      renewalGraceSeconds: z._default(whole(0, YEAR_SECONDS), 86_400),
      provisionalSeconds: z._default(whole(0, YEAR_SECONDS), 86_400),
      countSandbox: z._default(z.boolean(), true),
      // Whether users are synced on a schedule, such as at each expiry, and not only after a write.
      reconcile: z._default(z.boolean(), true),
      // What a check answers, while a provider is failing, about a user who shows no sign of having access.
      unseenUsers: z._default(z.enum(['unknown', 'no']), 'unknown'),
    }),
    // Whether refunds are published as events. The other settings under `events` only shape the stack.
    events: section({ refunds: z._default(z.boolean(), false) }),
    accessLevels: z.optional(z.array(accessLevel).check(z.minLength(1))),
    retentionDays: z._default(whole(1, 36_500), 90),
  })
  .check(...rulesBetweenSettings);

export type Settings = z.output<typeof settingsSchema>;

export const enabledProviders = (settings: Settings): ProviderName[] =>
  PROVIDERS.filter((provider) => settings[provider].enabled);
