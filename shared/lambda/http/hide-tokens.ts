import { hintOf } from '../../contract/submission.ts';
import { isJsonObject } from '../../lib/json.ts';

/** A store's transaction id is the very token that validates the purchase, or leads to it. */
const TOKEN_FIELD = /(?:transaction_id|token)$/;

/** A copy of a provider's answer for a viewer, who is to see no more of a token there than in a purchase. */
export function hideTokens(node: unknown, field = ''): unknown {
  if (Array.isArray(node)) return node.map((item) => hideTokens(item, field));
  if (isJsonObject(node))
    return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, hideTokens(child, name)]));
  if (node === null || !TOKEN_FIELD.test(field)) return node;
  return hintOf(typeof node === 'string' ? node : JSON.stringify(node));
}
