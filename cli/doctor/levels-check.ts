import { GatewayError } from '../../client/client.ts';
import { describeUnlistedLevels, UNLISTED_LEVELS_FIX } from '../../shared/contract/unlisted-levels.ts';
import { type Examined, type Finding, ok, orError } from './finding.ts';

/** Warns of a product whose level `accessLevels` lacks. A gateway that does not report its levels gets no finding. */
export async function checkLevels({ client }: Examined): Promise<Finding | undefined> {
  const identity = await orError(client.getIdentity());
  if (identity instanceof GatewayError) return undefined;
  const problem = describeUnlistedLevels(identity.product_levels, identity.access_levels);
  return problem ? { ...ok('access levels', problem), warning: true, fix: UNLISTED_LEVELS_FIX } : undefined;
}
