import { interleave, median, paddleSale, round, timed, withGateway } from './support.ts';

const ROUNDS = 60;

/** Two local runs side by side: one whose provider takes 100 ms, and one whose provider never answers. */
export function hang() {
  return withGateway({}, (healthy) =>
    withGateway({}, async (hanging) => {
      let count = 0;
      const acts = {
        validation: ({ client }) => client.validatePaddle(paddleSale(++count)),
        'access check': ({ client }) =>
          client.checkAccess(paddleSale('known').customer_user_id, 'premium', { noCache: true }),
      };
      for (const { client } of [healthy, hanging]) await client.validatePaddle(paddleSale('known'));
      healthy.simulators.adapty.fail({ mode: 'slow', delay_ms: 100 });
      hanging.simulators.adapty.fail({ mode: 'hang' });

      const rows = [];
      for (const [name, act] of Object.entries(acts)) {
        await Promise.all([act(hanging), act(hanging), act(hanging), act(healthy)]);
        const samples = await interleave(ROUNDS, {
          hanging: () => timed(() => act(hanging)),
          healthy: () => timed(() => act(healthy)),
        });
        const [down, up] = [median(samples.hanging), median(samples.healthy)];
        const waited = samples.hanging.filter((ms) => ms > 1000).length;
        const detail = `${round(down, 0)} ms against ${round(up, 0)} ms; ${waited} of ${ROUNDS} waited as the probe`;
        rows.push({
          measure: `${name} while the provider hangs, ratio to healthy`,
          value: round(down / up),
          target: 1,
          detail,
        });
      }
      return rows;
    }),
  );
}
