import type { Purchase } from './types.ts';

/** The gateway answered with an error, its own or a provider's; or, with no `status`, did not answer. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly status: number | null;
  /** Such as `access_unknown` or `purchase_belongs_to_another_user`. `unreachable` when there was no answer. */
  readonly code: string | null;
  readonly body: unknown;

  constructor(
    message: string,
    { status, code, body }: Pick<GatewayError, 'status' | 'code'> & { body?: unknown },
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.status = status;
    this.code = code;
    this.body = body;
  }
}

/** `waitForPurchase` ran out of time. The gateway goes on trying. */
export class StillPendingError extends Error {
  override readonly name = 'StillPendingError';
  readonly purchase: Purchase;

  constructor(purchase: Purchase) {
    super(`Purchase ${purchase.id} is still pending`);
    this.purchase = purchase;
  }
}

/** `verifyWebhook` cannot show that the gateway sent the request. Answer it with 401. */
export class WebhookError extends Error {
  override readonly name = 'WebhookError';
}
