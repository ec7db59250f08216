// Two groups of settings that Adapty keeps for a profile, but leaves out of its answer about that profile. Each group
// has its own routes, for which server.ts calls these functions:
// - Refund Saver settings: the user's consent and the preferred outcome, for when Apple asks about a refund request.
// - Integration identifiers: the user's ids in other services, such as analytics tools.
import * as z from 'zod';
import { check, fieldError } from './errors.ts';
import type { Profile } from './profiles.ts';

const IDENTIFIERS = [
  'adjust_device_id',
  'airbridge_device_id',
  'amplitude_device_id',
  'amplitude_user_id',
  'appmetrica_device_id',
  'appmetrica_profile_id',
  'appsflyer_id',
  'branch_id',
  'facebook_anonymous_id',
  'firebase_app_instance_id',
  'mixpanel_user_id',
  'one_signal_player_id',
  'one_signal_subscription_id',
  'posthog_distinct_user_id',
  'pushwoosh_hwid',
  'tenjin_analytics_installation_id',
];

const identifiersSchema = z.object(Object.fromEntries(IDENTIFIERS.map((name) => [name, z.string().nullish()])));
const refundSaverSchema = z.object({
  consent: z.boolean().nullish(),
  custom_preference: z.enum(['grant', 'no_preference', 'decline']).nullish(),
});

/** Gives the fields that a request sets. A null changes nothing, and a request that sets no field is refused. */
function changesIn(schema: z.ZodType<object>, body: unknown): object {
  const changes = Object.entries(check(schema, body)).filter(([, value]) => value !== null);
  if (changes.length === 0) throw fieldError('validation_error', null, ['Send at least one of the documented fields']);
  return Object.fromEntries(changes);
}

export const showRefundSaver = ({ profile_id, refundSaver }: Profile): object => ({
  profile_id,
  settings: { consent: null, custom_preference: null, ...refundSaver },
});

export function setRefundSaver(profile: Profile, body: unknown): Profile {
  return { ...profile, refundSaver: { ...profile.refundSaver, ...changesIn(refundSaverSchema, body) } };
}

export const showIdentifiers = ({ identifiers }: Profile): object => ({
  ...Object.fromEntries(IDENTIFIERS.map((name) => [name, null])),
  ...identifiers,
});

export function setIdentifiers(profile: Profile, body: unknown): Profile {
  return { ...profile, identifiers: { ...profile.identifiers, ...changesIn(identifiersSchema, body) } };
}
