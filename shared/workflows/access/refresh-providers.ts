import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import type { Evidence } from '../../rules/access/sources.ts';
import { refreshAdaptyIfDue } from './adapty/refresh-if-due.ts';
import { refreshBotsiIfDue } from './botsi/refresh-if-due.ts';
import type { AccessPorts, CheckContext, RefreshResult } from './check-context.ts';

/** Each asks its provider if that is due, and stores the answer. None throws. */
const refreshers: Record<ProviderName, (ports: AccessPorts, context: CheckContext) => Promise<RefreshResult>> = {
  adapty: refreshAdaptyIfDue,
  botsi: refreshBotsiIfDue,
};

export async function refreshProviders(ports: AccessPorts, context: CheckContext): Promise<Required<Evidence>> {
  const answers = await Promise.all(
    PROVIDERS.map(async (provider) => ({ provider, ...(await refreshers[provider](ports, context)) })),
  );
  let snapshot = answers.find(({ latest }) => latest)?.latest ?? context.snapshot;
  const missed: Evidence['missed'] = {};
  for (const { provider, addTo } of answers) ({ snapshot, missed: missed[provider] } = addTo(snapshot));
  return { snapshot, missed };
}
