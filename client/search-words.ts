// Recognises what customers quote from their receipts, and says what to search for instead. The gateway knows only your
// user ids and the stores' tokens, and customers see neither. This file is not part of the package.

const USE_USER_ID = "Search for the customer's user id instead";

const hints: readonly (readonly [pattern: RegExp, hint: string])[] = [
  [
    /^GPA\.[\d.-]*$/i,
    `This is a Google Play order id, which the gateway cannot search by. ${USE_USER_ID}, or look the order up under Order management in the Play Console, and search for its purchase token.`,
  ],
  [
    /^M[A-Z\d]{9}$/,
    `This looks like an order id from an Apple receipt, which the gateway cannot search by. ${USE_USER_ID}.`,
  ],
  [
    /^(cus|ch|in)_[A-Za-z\d]{14,}$/,
    `This looks like Stripe's id of a customer, charge or invoice. ${USE_USER_ID}, or open it in Stripe's dashboard, and search for the id of its subscription (sub_…) or payment (pi_…).`,
  ],
  [
    /^ctm_[a-z\d]{14,}$/,
    `This looks like Paddle's id of a customer. ${USE_USER_ID}, or open it in Paddle's dashboard, and search for the id of a transaction (txn_…) or subscription (sub_…).`,
  ],
  [
    /^[^\s@]+@[^\s@]+\.\w+$/,
    "The gateway cannot search by email address, unless your app uses those as user ids. Look the customer's user id up in your own system, and search for that.",
  ],
];

/** Full sentences for a search that has found nothing. Undefined if the text is of no kind that is recognised. */
export const searchHint = (text: string): string | undefined => hints.find(([pattern]) => pattern.test(text))?.[1];
