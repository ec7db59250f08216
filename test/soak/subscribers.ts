// The soak's subscribers, whose purchases change at the store, and the comparison of their access with the provider's.
import { providerFor, STORES } from '../support/requests.ts';

const DAY_SECONDS = 86_400;
/** Long enough for the second submission to find most of them still active. */
export const SHORT_TERM_SECONDS = 20;

/**
 * What happens at the store after the first submission. The backend then sends the purchase again. The last lapses
 * later, by the clock.
 */
const STORIES = [
  { event: 'renew', expires_in_seconds: 60 * DAY_SECONDS },
  { event: 'refund' },
  { event: 'cancel', expires_in_seconds: SHORT_TERM_SECONDS },
];

/** Each has one purchase, so that no other hides what becomes of it. */
export const subscribersFor = (count) =>
  Array.from({ length: count }, (_, index) => {
    const store = STORES[index % STORES.length];
    // Botsi tells of an App Store purchase only that it is paid, so the gateway cannot know that it ends early.
    const stories = store === 'app_store' ? STORIES.slice(0, 2) : STORIES;
    const next = stories[Math.floor(index / STORES.length) % stories.length];
    return { store, user: `subscriber-${index}`, token: `sub_life_${index}`, next };
  });

/** The term that a listened-to subscriber buys. It ends during the soak, and the gateway must then ask by itself. */
export const LISTENED_TERM_SECONDS = 60;

/**
 * What happens at the store after the first submission, with nobody telling the gateway. `comesBack` is paid once the
 * soak is over.
 */
const SILENT_STORIES = [
  { next: { event: 'renew', expires_in_seconds: 60 * DAY_SECONDS } },
  { next: { event: 'refund' } },
  { next: { event: 'cancel' } },
  { next: { event: 'account_hold' }, comesBack: true },
];

/**
 * Subscribers whom the backend sends once, and then only hears about. Botsi's bare `paid` for Apple would show too
 * little.
 */
export const listenedToFor = (count) =>
  Array.from({ length: count }, (_, index) => ({
    store: ['paddle', 'stripe', 'play_store'][index % 3],
    user: `listened-to-${index}`,
    token: `sub_silent_${index}`,
    isSilent: true,
    ...SILENT_STORIES[index % SILENT_STORIES.length],
  }));

/** By user, when their access at the simulated providers ends. Null for a user who has none. */
export async function accessAtProviders(sales, local) {
  const sold = new Map();
  for (const provider of ['adapty', 'botsi'])
    for (const purchase of await local(`${provider}/store`)) sold.set(`${provider} ${purchase.token}`, purchase);

  const access = new Map(sales.map(({ user, store }) => [user, { store, endsAt: null }]));
  for (const { store, user, token } of sales) {
    const purchase = sold.get(`${providerFor(store)} ${token}`);
    if (purchase?.state !== 'active') continue;
    const held = access.get(user);
    held.endsAt = Math.max(held.endsAt ?? 0, Date.parse(purchase.expires_at));
  }
  return access;
}

/** The users whose event, in a map by user, differs from what their provider has. */
export function usersWithWrongAccess(atProviders, events) {
  return [...atProviders].flatMap(([user, { store, endsAt }]) => {
    const level = events.get(user)?.levels.find(({ active }) => active);
    // An App Store expiry is the gateway's own estimate, from the product's days.
    const isSameEnd = () => store === 'app_store' || Math.abs(Date.parse(level.expires_at) - endsAt) <= 1000;
    const isRight = endsAt === null ? !level : level && isSameEnd();
    return isRight ? [] : [{ user, store, provider: endsAt && new Date(endsAt), receiver: level ?? null }];
  });
}
