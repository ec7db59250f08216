// Which attributes of a snapshot's item belong to which source of access. No attribute belongs to two sources, so a
// write for one source cannot undo a write for another, and an erasure can remove one source and leave the rest.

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

/** These are never read back. They are only compared in the conditions of writes, or indexed. */
const ADAPTY_WRITE_ONLY = ['adaptySavedAt', 'adaptyDigest', 'adaptyDigestAt', 'lookupKey', 'lookupSort'];

export const sourceAttributes: Record<SourceName, SourceAttributes> = {
  adapty: { names: [...Object.keys(adaptyAttributesSchema.shape), ...ADAPTY_WRITE_ONLY], read: loadAdaptyFields },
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
