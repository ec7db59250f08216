import { GatewayError } from '../../client/client.ts';
import { trafficWarnings } from '../../client/traffic-words.ts';
import { shortTime } from '../output.ts';
import { type Examined, type Finding, ok, warning } from './finding.ts';

/** Warns about each store whose purchases, and each sender whose notifications, have never come or have stopped. */
export function checkTraffic({ status }: Examined): Finding[] {
  // The check of the stores reports a status that cannot be read, and an earlier release keeps no track of traffic.
  if (status instanceof GatewayError || !status.notifications) return [];
  const warnings = trafficWarnings(status, (at) => shortTime(at) ?? at);
  return warnings.length > 0
    ? warnings.map(({ subject, problem, advice }) => warning(subject, problem, advice))
    : [ok('traffic', 'every store has had a purchase validated, and every sender a notification, in the last week')];
}
