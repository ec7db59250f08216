// Tells support staff why a customer's access is unknown, and what to do about it. It is not part of the package.
//
// The API gives the cause only as a phrase for engineers, so the cause is recognised by its words. For example, "the
// latest submission of purchase pur_… is pending" becomes "They may have paid, but the provider has not confirmed their
// purchase yet". A cause that is not recognised gets general advice, so callers show the API's own phrase as well.

export interface UnknownExplanation {
  readonly happening: string;
  readonly advice: string;
  /** The purchase that access is waiting for, if the cause names one. */
  readonly purchaseId?: string;
}

const MEANWHILE = 'If the customer cannot wait, give them temporary access.';
const WAIT_FOR_PROVIDER = `This clears by itself when the provider answers again. ${MEANWHILE}`;

/** The first pattern that matches the cause is used. */
const explanations: readonly (readonly [pattern: RegExp, happening: string, advice: string])[] = [
  [
    /purchase \S+ is dead_lettered/,
    'They may have paid, but the provider never confirmed their purchase, and the gateway has stopped trying.',
    `Replay the purchase, or dismiss it if they did not pay. ${MEANWHILE}`,
  ],
  [
    /purchase \S+ is pending/,
    'They may have paid, but the provider has not confirmed their purchase yet.',
    `The gateway keeps trying by itself. ${MEANWHILE}`,
  ],
  [/purchase \S+ is being validated/, 'Their purchase is being confirmed right now.', 'Check again in a moment.'],
  [
    /botsi\.products/,
    'They bought a product, but the gateway has not been told which access level it gives.',
    `Ask whoever runs the gateway to add the product to the setting botsi.products. ${MEANWHILE}`,
  ],
  [
    /Botsi named no access level|Botsi did not say/,
    'Botsi accepted their purchase, but did not say what it gives them.',
    `Ask your developers to send the purchase again. ${MEANWHILE}`,
  ],
  [
    /Adapty gave .* no readable expiry/,
    'Adapty lists this access, but does not say when it ends.',
    'Grant it again with an end date, or revoke it.',
  ],
  [
    /no readable expiry/,
    'Botsi lists this access, but does not say when it ends.',
    `Look the subscription up in Botsi's dashboard. ${MEANWHILE}`,
  ],
  [
    /may have renewed/,
    'Their subscription was due to renew, and the provider has not said whether it did.',
    `Look the renewal up at the store. ${MEANWHILE}`,
  ],
  [
    /grace period may have ended/,
    'A payment of theirs failed, and the provider has not said whether the store has collected it since.',
    `Look the payment up at the store. ${MEANWHILE}`,
  ],
  [
    /changed since the snapshot/,
    'Their purchases changed recently, and the provider is failing, so the gateway cannot see the result.',
    WAIT_FOR_PROVIDER,
  ],
  [
    /no recent snapshot/,
    'The provider is failing, and the gateway has no recent answer about this customer to use instead.',
    WAIT_FOR_PROVIDER,
  ],
];

export function explainUnknown(cause: string): UnknownExplanation {
  const [
    ,
    happening = 'The gateway could not finish checking, so they may or may not have access.',
    advice = 'Check again. If this goes on, pass the detail below to whoever runs the gateway.',
  ] = explanations.find(([pattern]) => pattern.test(cause)) ?? [];
  return { happening, advice, purchaseId: /pur_[\da-f]{40}/.exec(cause)?.[0] };
}
