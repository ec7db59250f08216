import { GatewayError, type PurchaseGatewayClient } from '../../client/client.ts';
import { outageAdvice } from '../../client/outage-words.ts';
import { latestSubmission, type Purchase } from '../../shared/contract/purchase.ts';
import { describeOutage } from '../../shared/contract/store-names.ts';
import { shortTime } from '../output.ts';
import { describeCount, describePause } from '../views/wording.ts';
import { type Examined, type Finding, failed, ok, orError, unanswered } from './finding.ts';

export function checkStores({ status }: Examined): Finding {
  const check = 'stores';
  if (status instanceof GatewayError) return unanswered(check, status, 'get-status');
  const down = status.stores.filter(({ state }) => state === 'down');
  if (down.length === 0)
    return ok(check, ['there is no outage', ...(status.pauses ?? []).map(describePause)].join('; '));
  const details = down.map(
    ({ store, since, last_error }) =>
      `${describeOutage([store])} since ${shortTime(since)}${last_error ? ` (${last_error.message})` : ''}`,
  );
  return failed(check, details.join('; '), `${outageAdvice(down)} Meanwhile grant --temporary lets a customer in.`);
}

/** The last errors of the newest purchases and revalidations with a status. */
async function newestErrors(
  client: PurchaseGatewayClient,
  status: 'pending' | 'dead_lettered',
): Promise<Purchase['last_error'][]> {
  const pages = await Promise.all([client.listPurchases({ status }), client.listPurchases({ revalidation: status })]);
  return pages.flatMap(({ data }) => data.map((purchase) => latestSubmission(purchase).last_error));
}

export async function checkPurchases({ client, status }: Examined): Promise<Finding> {
  const check = 'purchases';
  const lists = await orError(Promise.all([newestErrors(client, 'dead_lettered'), newestErrors(client, 'pending')]));
  if (lists instanceof GatewayError) return unanswered(check, lists, 'list-purchases');
  const [dead, pending] = lists;
  const fault = pending.find((error) => error?.kind === 'configuration');
  if (fault)
    return failed(
      check,
      `some wait on the set-up: ${fault.message}${fault.error_code ? ` (${fault.error_code})` : ''}`,
      "Fix the key or the provider's dashboard. They then validate by themselves, or at once with: purchase-gateway purchases replay --status pending",
    );
  if (dead.length > 0)
    return failed(check, 'some ran out of attempts', 'Run: purchase-gateway purchases replay --status dead_lettered');
  const count = status instanceof GatewayError ? `${pending.length} or more` : describeCount(status.purchases.pending);
  return ok(check, `none dead-lettered, ${count} pending`);
}
