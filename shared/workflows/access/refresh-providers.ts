import { PROVIDERS, type ProviderName } from '../../contract/stores.ts';
import type { Evidence } from '../../rules/access/sources.ts';
import { askAdapty } from './adapty/refresh-if-due.ts';
import { askBotsi } from './botsi/refresh-if-due.ts';
import type { AccessPorts, Asked, Inquiry } from './check-context.ts';

/** Each asks its provider if that is due, and stores the answer. None throws. */
const askers: Record<ProviderName, (ports: AccessPorts, inquiry: Inquiry) => Promise<Asked>> = {
  adapty: askAdapty,
  botsi: askBotsi,
};

export async function askProviders(ports: AccessPorts, inquiry: Inquiry): Promise<Required<Evidence>> {
  const answers = await Promise.all(
    PROVIDERS.map(async (provider) => ({ provider, ...(await askers[provider](ports, inquiry)) })),
  );
  let snapshot = answers.find(({ latest }) => latest)?.latest ?? inquiry.snapshot;
  const outages: Evidence['outages'] = {};
  for (const { provider, addTo } of answers) ({ snapshot, outage: outages[provider] } = addTo(snapshot));
  return { snapshot, outages };
}
