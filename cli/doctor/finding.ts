import { GatewayError, type GatewayStatus, type PurchaseGatewayClient } from '../../client/client.ts';
import type { Deployment } from '../deployment.ts';
import { isMissingRoute } from '../exit.ts';

/** A new AWS account may run only ten function instances, and the background functions need some. */
export const CALLS_AT_ONCE = 4;

export const READ_THE_LOG = 'Run the saved query "errors" in CloudWatch Logs Insights.';

export const SET_THE_KEY = 'Run: purchase-gateway keys set-provider';
export const ALLOW_THE_SECRET = `Look for a policy on the function's role, the secret or its KMS key that denies the read. ${READ_THE_LOG}`;

export interface Finding {
  readonly check: string;
  readonly result: 'ok' | 'skipped' | 'failed';
  readonly detail: string;
  readonly fix?: string;
  /**
   * Set on an `ok` finding that someone should still read. It is not a value of `result`, because scripts that read
   * `doctor --json` know only those three.
   */
  readonly warning?: true;
}

/** A gateway that answers and accepts the key. */
export interface Examined {
  readonly client: PurchaseGatewayClient;
  /** Undefined when the gateway was named by its URL, so its secrets cannot be read. */
  readonly deployment: Deployment | undefined;
  readonly status: GatewayStatus | GatewayError;
}

/** Gives undefined for a part that the gateway does not have. */
export type Check = (gateway: Examined) => Finding | Finding[] | undefined | Promise<Finding | undefined>;

export const ok = (check: string, detail: string): Finding => ({ check, result: 'ok', detail });
export const skipped = (check: string, detail: string): Finding => ({ check, result: 'skipped', detail });
export const warning = (check: string, detail: string, fix: string): Finding => ({
  ...ok(check, detail),
  fix,
  warning: true,
});
export const failed = (check: string, detail: string, fix: string): Finding => ({
  check,
  result: 'failed',
  detail,
  fix,
});

/** Gives the gateway's error in place of throwing it, because to a check an error is a result. */
export function orError<Value>(call: Promise<Value>): Promise<Value | GatewayError> {
  return call.catch((error) => {
    if (error instanceof GatewayError) return error;
    throw error;
  });
}

/** The finding for a check whose operator route gave an error. */
export function unanswered(check: string, error: GatewayError, functionName: string): Finding {
  if (isMissingRoute(error)) return skipped(check, 'the gateway is older than this command');
  if (error.status === 403) return skipped(check, 'this needs an operator key');
  return failed(check, `${functionName}: ${error.message}`, READ_THE_LOG);
}
