// What behaviour/clock.test.ts and slow/clock.test.ts share.

export const secondsBetween = (earlier, later) => (Date.parse(later) - Date.parse(earlier)) / 1000;

export function purchasesAt(gateway) {
  async function bought(store, options) {
    const sale = await gateway.sale(store, options);
    return { ...sale, purchase: (await sale.send()).body.purchase };
  }

  /** Enough failing purchases to mark Paddle down. */
  function paddleGoesDown(fault) {
    gateway.adapty.fail(fault);
    return Array.fromAsync({ length: 5 }, () => bought('paddle'));
  }

  return { bought, paddleGoesDown };
}
