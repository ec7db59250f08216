/** The import's own columns, each with the other names that mean the same. */
const aliases = {
  store: [],
  customer_user_id: ['user_id', 'user'],
  profile_id: [],
  token: ['purchase_token'],
  paddle_token: [],
  stripe_token: [],
  transaction_id: [],
  original_transaction_id: [],
  signed_transaction: [],
  subscription_id: [],
  payment_intent_id: [],
  invoice_id: [],
  status: [],
  refunded_at: [],
  product_id: [],
  environment: [],
  is_sandbox: [],
  placement_id: [],
  paywall_id: [],
  is_experiment: [],
  ai_pricing_model_id: [],
  subscription_offer_details: [],
  one_time_purchase_offer_details: [],
} as const;

export type Column = keyof typeof aliases;
export const COLUMNS = Object.keys(aliases) as Column[];

export const USER_COLUMNS: Column[] = ['customer_user_id', 'profile_id'];
export const TOKEN_COLUMNS: Column[] = [
  'token',
  'paddle_token',
  'stripe_token',
  'transaction_id',
  'subscription_id',
  'payment_intent_id',
];

/**
 * Drops case, spaces and punctuation, so that "Customer User ID", "customerUserId" and "customer_user_id" are one name.
 */
export const squash = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');

const columnsByName = new Map(
  COLUMNS.flatMap((column) => [column, ...aliases[column]].map((name) => [squash(name), column] as const)),
);

export const columnNamed = (name: string): Column | undefined => columnsByName.get(squash(name));
