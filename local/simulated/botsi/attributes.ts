// The simulated Botsi's routes for custom attributes: the keys and values that a backend can store on a profile.
import { randomBytes } from 'node:crypto';
import { botsiError } from './errors.ts';
import type { Attribute, Profile, Profiles } from './profiles.ts';

/**
 * Adds attributes to a profile, and returns them with their new ids. Botsi does not say what adding a key twice does,
 * so the simulation assumes the worst and refuses the request.
 */
export function addAttributes(profiles: Profiles, profile: Profile, sent: Omit<Attribute, 'id'>[]): Attribute[] {
  if (sent.length === 0) throw botsiError(400, 'Send at least one attribute');
  const added = sent.map((attribute) => ({ id: randomBytes(4).toString('hex'), ...attribute }));
  const custom = [...(profile.custom ?? []), ...added];
  if (new Set(custom.map(({ key }) => key)).size < custom.length) throw botsiError(400, 'The key is already in use');
  profiles.save({ ...profile, custom });
  return added;
}

/** Replaces the key and value of the attribute that has the id of `changed`. */
export function updateAttribute(profiles: Profiles, profile: Profile, changed: Attribute): Attribute {
  if (!profile.custom?.some(({ id }) => id === changed.id)) throw botsiError(404, 'Attribute not found');
  profiles.save({ ...profile, custom: profile.custom.map((each) => (each.id === changed.id ? changed : each)) });
  return changed;
}
