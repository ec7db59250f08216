import { GatewayError, type PurchaseGatewayClient } from '../../client/client.ts';
import { parseSigningKeys } from '../../shared/contract/webhook.ts';
import type { Deployment, KeyKind } from '../deployment.ts';
import { messageOf } from '../exit.ts';
import { type Finding, failed, ok, orError, READ_THE_LOG } from './finding.ts';

export async function checkKeys(deployment: Deployment, kind: KeyKind): Promise<Finding> {
  const check = `${kind} keys`;
  try {
    const keys = kind === 'signing' ? parseSigningKeys(await deployment.read(kind)) : await deployment.namedKeys(kind);
    const names = [...keys.keys()];
    return names.length > 0
      ? ok(check, names.join(', '))
      : failed(check, 'there are none', `Run: purchase-gateway keys add ${kind} <name>`);
  } catch (error) {
    return failed(
      check,
      messageOf(error),
      'In Secrets Manager, make it a JSON object of name to key, and check that you may read it.',
    );
  }
}

/**
 * Asks for a purchase that does not exist. The gateway can say so only after it has checked the key and read its table.
 */
export async function checkGateway(client: PurchaseGatewayClient): Promise<Finding> {
  const check = 'gateway';
  const answer = await orError(client.getPurchase(`pur_${'0'.repeat(40)}`));
  if (!(answer instanceof GatewayError) || answer.code === 'purchase_not_found')
    return ok(check, 'answers, accepts the key and reads its table');
  if (answer.status === 401)
    return failed(
      check,
      'it refuses the key',
      'Use a key from its operator secret, or pass --stack to have it looked up.',
    );
  if (answer.code === 'gateway_unavailable') return failed(check, `get-purchase: ${answer.message}`, READ_THE_LOG);
  return failed(check, answer.message, 'Check that the URL is right and ends with the stage, as in https://.../prod.');
}
