// Translates the few fields that have one name in the code and another in the table. The stored names can never change,
// because items outlive a release, and during a deploy an earlier release's functions read what today's functions
// write.
//
// For example, the record `{ submittedAt: 5, lease: { leaseId: 'a' } }` is stored as
// `{ sentAt: 5, lease: { holder: 'a' } }`.

/** The stored name of each such field, by its name in the code. It applies at any depth of an item. */
const STORED_NAMES: ReadonlyMap<string, string> = new Map([
  // In a purchase's record. `submittedAt` is also in a snapshot's provisional access and Botsi purchases.
  ['submittedAt', 'sentAt'],
  ['firstSubmittedAt', 'firstSentAt'],
  ['leaseId', 'holder'],
  ['needsRevalidation', 'owesRevalidation'],
  ['needsAccessSync', 'owesAccessEvent'],
  // In a user's snapshot.
  ['lastSubmittedAt', 'lastSendAt'],
  ['dirtyFlag', 'lookMark'],
  ['nextSyncAt', 'lookAt'],
  ['syncedAt', 'lookedAt'],
  ['hasUnknownLevel', 'isInDoubt'],
  ['transferredAt', 'movedAt'],
  ['notifiedAt', 'noticedAt'],
  ['reportedProductId', 'listedProductId'],
  ['reportedRefund', 'listedRefund'],
  // In a provider's health.
  ['probeTimerAt', 'nextWatchAt'],
]);

const NAMES_IN_CODE = new Map([...STORED_NAMES].map(([inCode, stored]) => [stored, inCode]));

type Fields = Record<string, unknown>;

/**
 * Copies an object, and renames its fields at every depth as `names` says. A set has no fields, and is kept as it is.
 */
function renameFields(fields: object, names: ReadonlyMap<string, string>): Fields {
  const renameInside = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(renameInside);
    const hasFields = typeof value === 'object' && value !== null && !(value instanceof Set);
    return hasFields ? renameFields(value, names) : value;
  };
  const renamed: Fields = {};
  for (const [name, value] of Object.entries(fields)) renamed[names.get(name) ?? name] = renameInside(value);
  return renamed;
}

/**
 * Gives an object's fields their stored names. Call it on whatever is written to a record, a snapshot or a health item.
 */
export const toStored = (fields: object): Fields => renameFields(fields, STORED_NAMES);

/** Gives a stored item's fields their names in the code. Call it before the item is parsed. */
export const fromStored = (item: object): Fields => renameFields(item, NAMES_IN_CODE);

/** The stored name of one field, for a condition or a removal. */
export const storedNameOf = (name: string): string => STORED_NAMES.get(name) ?? name;
