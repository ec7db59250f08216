// What a test suite waits for when it drives the local run through the package's `testing` export.
import { PurchaseGatewayClient } from '../../client/client.ts';
import { startLocalGateway } from '../../local/testing/testing.ts';
import { startReceiver } from '../support/receiver.ts';
import { botsiProfileFor, validationFor } from '../support/requests.ts';
import { median, paddleSale, round, timed, withGateway } from './support.ts';

const medianOf = async (rounds, sample) => median(await Array.fromAsync({ length: rounds }, sample));
const inSeconds = (ms) => round(ms / 1000, 1);

export async function localRun() {
  const receiver = await startReceiver();
  const start = () => startLocalGateway({ config: { events: { url: receiver.url } } });
  // The first start may have to synthesize the template. The ones that are timed find it cached.
  const gateway = await start();
  receiver.secret = gateway.signingSecret;
  const client = new PurchaseGatewayClient({ url: gateway.url, key: gateway.keys.backend });

  async function timeStart() {
    let other = gateway;
    const ms = await timed(async () => {
      other = await start();
    });
    await other.stop();
    return ms;
  }

  async function timeReset() {
    await client.validatePaddle(paddleSale('reset'));
    await gateway.advanceClock({ seconds: 10 });
    return timed(gateway.reset);
  }

  async function timeOutage(purchases) {
    await gateway.reset();
    await gateway.adapty.addFault({ status: 500 });
    for (let index = 0; index < purchases; index++) await client.validatePaddle(paddleSale(`outage${index}`));
    return timed(() => gateway.advanceClock({ days: 3 }));
  }

  async function timeYear() {
    await gateway.reset();
    await client.createBotsiProfile(botsiProfileFor('google'));
    await client.validateGoogle(validationFor('play_store', 'google', 'play_year').body);
    await client.validatePaddle({ customer_user_id: 'paddle', paddle_token: 'sub_paddle' });
    await client.validateStripe({ customer_user_id: 'stripe', stripe_token: 'sub_stripe' });
    return timed(() => gateway.advanceClock({ days: 365 }));
  }

  /** Botsi is the only one to say what becomes of the subscription, so this subscriber is rechecked the most. */
  async function timeAppleYear() {
    await gateway.reset();
    await client.createBotsiProfile(botsiProfileFor('apple'));
    const { body } = validationFor('app_store', 'apple', '2000000001');
    const sold = await gateway.botsi.atStore({ token: body.transactionId, event: 'buy', product_id: body.productId });
    await client.validateApple({ ...body, signedTransaction: sold.signed_transaction });
    return timed(() => gateway.advanceClock({ days: 365 }));
  }

  const timeIdleSweep = () => withGateway({}, ({ sweep }) => medianOf(11, () => timed(() => sweep({}))));

  try {
    const [startMs, resetMs] = [await medianOf(5, timeStart), await medianOf(11, timeReset)];
    const detail = `${round(resetMs, 0)} ms against ${round(startMs, 0)} ms`;
    const outages = [await medianOf(3, () => timeOutage(1)), await medianOf(3, () => timeOutage(20))];
    return [
      { measure: 'Reset of the local run, ratio to a start', value: round(resetMs / startMs), target: 0.2, detail },
      { measure: 'A sweep of an idle local run, ms', value: round(await timeIdleSweep(), 0) },
      { measure: "Three days of one purchase's retries, s", value: inSeconds(outages[0]), target: 30 },
      { measure: 'Three days of outage with 20 purchases, s', value: inSeconds(outages[1]), target: 30 },
      { measure: 'A year of three subscribers, s', value: inSeconds(await medianOf(3, timeYear)) },
      { measure: 'A year of an Apple subscriber, s', value: inSeconds(await medianOf(3, timeAppleYear)), target: 10 },
    ];
  } finally {
    await gateway.stop();
    await receiver.stop();
  }
}
