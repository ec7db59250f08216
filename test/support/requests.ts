import { randomUUID } from 'node:crypto';

// Spelled out here, and not taken from the product, so that a changed route fails the tests.
export const A = '/api/v2/server-side-api';
export const B = '/api/v1/web-api';
export const STORES = ['paddle', 'stripe', 'app_store', 'play_store'];

export const unique = (prefix) => `${prefix}${randomUUID().replaceAll('-', '').slice(0, 16)}`;
export const providerFor = (store) => (store === 'paddle' || store === 'stripe' ? 'adapty' : 'botsi');

export const PRICE = { priceAmountMicros: 9_990_000, currencyCode: 'USD' };

export function validationFor(store, user, token) {
  const pricingPhases = [
    {
      ...PRICE,
      billingPeriod: 'P1M',
      recurrenceMode: 1,
      billingCycleCount: 0,
    },
  ];
  return {
    paddle: { path: `${A}/purchase/paddle/token/validate/`, body: { customer_user_id: user, paddle_token: token } },
    stripe: {
      path: '/api/v1/sdk/purchase/stripe/token/validate/',
      body: {
        data: { type: 'stripe_receipt_validation_result', attributes: { customer_user_id: user, stripe_token: token } },
      },
    },
    app_store: {
      path: `${B}/purchases/apple-store/validate`,
      body: { customerUserId: user, productId: 'premium_monthly', transactionId: token, originalTransactionId: token },
    },
    play_store: {
      path: `${B}/purchases/play-store/validate`,
      body: {
        customerUserId: user,
        productId: 'premium_monthly',
        token,
        subscriptionOfferDetails: { basePlanId: 'monthly', pricingPhases },
      },
    },
  }[store];
}

export const botsiProfileFor = (user) => ({
  customerUserId: user,
  country: 'US',
  device: 'iPhone',
  os: 'iOS 19',
  platform: 'ios',
});

export const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();

export const adaptyProfile = (user, access_levels, rest = {}) => ({
  data: { profile_id: randomUUID(), customer_user_id: user, timestamp: Date.now(), access_levels, ...rest },
});

export const oneTimeTransaction = () => ({
  purchase_type: 'one_time_purchase',
  store: 'web',
  store_product_id: 'p',
  store_transaction_id: 't',
  store_original_transaction_id: 't',
  price: { country: 'US', currency: 'USD', value: 5 },
  purchased_at: inDays(0),
});

export const googlePushOf = (notification) => ({
  message: {
    data: Buffer.from(JSON.stringify({ version: '1.0', ...notification })).toString('base64'),
    messageId: unique('message'),
  },
  subscription: 'projects/example/subscriptions/gateway',
});
