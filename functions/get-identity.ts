// Serves `GET /v1/me`, which tells a caller the name and kind of their key, and which providers and access levels this
// gateway is set up with.

import { settings } from '../shared/aws/environment.ts';
import type { Identity } from '../shared/contract/identity.ts';
import { enabledProviders } from '../shared/contract/settings.ts';
import { productLevelsOf } from '../shared/contract/unlisted-levels.ts';
import { apiHandler } from '../shared/lambda/http/api-handler.ts';

const gateway: Omit<Identity, 'key'> = {
  providers: enabledProviders(settings),
  access_levels: settings.accessLevels ?? null,
  product_levels: productLevelsOf(settings),
};

export const handler = apiHandler('get-identity', async (_request, key) => ({
  status: 200,
  body: { data: { key, ...gateway } },
}));
