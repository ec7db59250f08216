import type { Entitlement } from '../entitlement.ts';
import type { BotsiPurchase } from '../state.ts';
import type { AppleEvidence } from './apple.ts';

/** What the three kinds of evidence say about one level of one purchase. `../precedence.ts` picks among them. */
export interface Evidence {
  readonly purchase: BotsiPurchase;
  readonly levelId: string | undefined;
  /** Apple's data is about the purchase as a whole, so its entitlement can be to another level. */
  readonly apple: AppleEvidence | undefined;
  /** From Botsi's list of levels. */
  readonly listed: Entitlement | undefined;
  /** From Botsi's bare `paid`. */
  readonly paid: Entitlement | undefined;
}
