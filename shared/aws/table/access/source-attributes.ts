// Says which attributes of a snapshot's DynamoDB item belong to which source of access. `snapshot-item.ts` uses this to
// read a snapshot, and `snapshot-store.ts` to erase a source. No attribute belongs to two sources, so a write for one
// source cannot undo a write for another, and an erasure can remove one source and leave the rest.

import * as z from 'zod/mini';
import type { Settings } from '../../../contract/settings.ts';
import { provisionalStateSchema } from '../../../rules/access/provisional/state.ts';
import type { Snapshot } from '../../../rules/access/snapshot.ts';
import type { SourceName } from '../../../rules/access/sources.ts';
import { temporaryStateSchema } from '../../../rules/access/temporary/grants.ts';
import type { Item } from '../table.ts';
import { adaptyAttributesSchema, loadAdaptyFields } from './adapty-attributes.ts';
import { botsiAttributesSchema, loadBotsiFields } from './botsi-attributes.ts';

interface SourceAttributes {
  /** Every attribute that the source stores. Erasing the source removes them all. */
  readonly names: readonly string[];
  /** Reads the source's part of the snapshot from the item. */
  read(item: Item, settings: Settings): Snapshot;
}

const temporarySchema = z.object({ temporaryAccess: z.optional(temporaryStateSchema) });
const provisionalSchema = z.object({ provisionalAccess: z.optional(provisionalStateSchema) });

/**
 * Adapty's attributes that are never read into a snapshot, and so are not in its schema, but must be erased with the
 * rest. The first three are only compared in the conditions of writes. The last two put the item in the index that
 * finds a user by their Adapty profile id.
 */
const ADAPTY_WRITE_ONLY = ['adaptySavedAt', 'adaptyDigest', 'adaptyDigestAt', 'lookupKey', 'lookupSort'];

export const sourceAttributes: Record<SourceName, SourceAttributes> = {
  adapty: { names: [...Object.keys(adaptyAttributesSchema.shape), ...ADAPTY_WRITE_ONLY], read: loadAdaptyFields },
  // `keepUntil` stops the item from expiring while a Botsi purchase may give access, so it is erased with Botsi's
  // state.
  botsi: { names: [...Object.keys(botsiAttributesSchema.shape), 'keepUntil'], read: loadBotsiFields },
  temporary: {
    names: Object.keys(temporarySchema.shape),
    read: (item) => ({ temporary: temporarySchema.parse(item).temporaryAccess }),
  },
  provisional: {
    names: Object.keys(provisionalSchema.shape),
    read: (item) => ({ provisional: provisionalSchema.parse(item).provisionalAccess }),
  },
};
