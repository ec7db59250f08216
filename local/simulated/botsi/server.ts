// The simulated Botsi, which a local run calls in place of the real one. This file checks the key and routes each
// request. provider-server.ts supplies the HTTP server, and sends an error that is thrown here as the answer.
import { join } from 'node:path';
import type { Clock } from '../../clock.ts';
import { Ledger } from '../ledger.ts';
import {
  type ProviderRequest,
  type ProviderResponse,
  type SimulatedProvider,
  splitRoute,
  startSimulatedProvider,
} from '../provider-server.ts';
import { type Catalog, DEFAULT_PRODUCT } from '../store/products.ts';
import { Store } from '../store/store.ts';
import { profileWithLevels } from './answers.ts';
import { addAttributes, updateAttribute } from './attributes.ts';
import { botsiError, errorFor } from './errors.ts';
import { adoptOlderData } from './older-data.ts';
import { Profiles } from './profiles.ts';
import { readBody, schemas } from './requests.ts';
import { type BotsiData, validateApple, validateGoogle } from './validations.ts';

const API = '/api/v1/web-api';

/** The simulated Botsi's only paywall (a screen that offers products). Its ids are those in Botsi's sample request. */
const PAYWALL = {
  id: 42,
  name: 'Main',
  isExperiment: true,
  aiPricingModelId: 32,
  revision: 1,
  sourceProducts: [{ botsiProductId: 1, sourceProductId: DEFAULT_PRODUCT, isConsumable: false }],
};

const ok = (data: unknown, status = 200): ProviderResponse => ({ status, body: { ok: true, data } });

function answer(data: BotsiData, request: ProviderRequest, key: string): ProviderResponse {
  const { profiles } = data;
  // Botsi takes the bare key, with no scheme such as `Bearer` before it.
  if (request.headers.authorization !== key) throw botsiError(401, 'The key was not accepted');

  switch (splitRoute(request)[0]) {
    case `POST ${API}/purchases/apple-store/validate`:
      return ok(validateApple(data, request));
    case `POST ${API}/purchases/play-store/validate`:
      return ok(validateGoogle(data, request));
    case `POST ${API}/profiles`: {
      const { customerUserId = null, country = null, platform = null } = readBody(schemas.profile, request);
      const known = customerUserId && profiles.find({ customerUserId });
      if (known) return ok(profileWithLevels(known, request.at));
      return ok(profileWithLevels(profiles.create({ customerUserId, country, platform }), request.at), 201);
    }
    case `POST ${API}/profiles/custom-attributes`: {
      const body = readBody(schemas.attribute, request);
      return ok(addAttributes(profiles, profiles.existing(body), [body.custom])[0]);
    }
    case `POST ${API}/profiles/custom-attributes-all`: {
      const body = readBody(schemas.attributes, request);
      return ok(addAttributes(profiles, profiles.existing(body), body.custom));
    }
    case `PUT ${API}/profiles/custom-attributes`: {
      const { custom, ...user } = readBody(schemas.attributeChange, request);
      const { attrId: id, key, value } = custom;
      return ok(updateAttribute(profiles, profiles.existing(user), { id, key, value }));
    }
    case `POST ${API}/paywalls`: {
      const body = readBody(schemas.paywall, request);
      profiles.existing(body);
      return ok({ ...PAYWALL, externalId: body.placementId });
    }
    case `POST ${API}/events`:
      // Analytics events are not kept. Each is only checked, and must name a profile that exists.
      for (const event of readBody(schemas.events, request)) profiles.existing(event);
      return { status: 200 };
    default:
      throw botsiError(404, 'No such route');
  }
}

/**
 * Starts the simulated Botsi, with Apple and Google simulated behind it. Its state is kept in `dataDir`. With
 * `transfers`, a purchase that is validated for a second user is taken from the first, instead of being shared. The
 * stores sell the products in `catalog` on its terms, and any other by the words in its id.
 */
export function startBotsi(
  dataDir: string,
  clock: Clock,
  transfers = false,
  catalog?: Catalog,
): Promise<SimulatedProvider> {
  const profiles = new Profiles(dataDir);
  const ledger = new Ledger(join(dataDir, 'botsi-ledger.jsonl'));
  const store = new Store({
    file: join(dataDir, 'botsi-store.jsonl'),
    clock,
    catalog,
    isMobile: true,
    notifyProvider: (purchase) => profiles.updateHolders(purchase),
  });
  const data = { profiles, store, ledger, transfers };
  adoptOlderData(data, clock.now());
  return startSimulatedProvider({
    key: 'standin.botsi.secret',
    ledger,
    store,
    answer: (request, key) => answer(data, request, key),
    errorFor,
    clear: () => profiles.clear(),
    clock,
  });
}
