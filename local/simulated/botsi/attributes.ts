import { randomBytes } from 'node:crypto';
import { botsiError } from './errors.ts';
import type { Attribute, Profile, Profiles } from './profiles.ts';

/** Botsi does not say what adding a key twice does. The stand-in assumes the worst, and refuses it. */
export function addAttributes(profiles: Profiles, profile: Profile, sent: Omit<Attribute, 'id'>[]): Attribute[] {
  if (sent.length === 0) throw botsiError(400, 'Send at least one attribute');
  const added = sent.map((attribute) => ({ id: randomBytes(4).toString('hex'), ...attribute }));
  const custom = [...(profile.custom ?? []), ...added];
  if (new Set(custom.map(({ key }) => key)).size < custom.length) throw botsiError(400, 'The key is already in use');
  profiles.save({ ...profile, custom });
  return added;
}

export function updateAttribute(profiles: Profiles, profile: Profile, changed: Attribute): Attribute {
  if (!profile.custom?.some(({ id }) => id === changed.id)) throw botsiError(404, 'Attribute not found');
  profiles.save({ ...profile, custom: profile.custom.map((each) => (each.id === changed.id ? changed : each)) });
  return changed;
}
