import { createAdaptyProvider } from '../../../shared/providers/adapty/adapty-provider.ts';
import { createAdaptyRelay } from '../../../shared/providers/adapty/adapty-relay.ts';
import { createBotsiProvider } from '../../../shared/providers/botsi/botsi-provider.ts';
import { replies } from '../actions.ts';
import { World } from '../world.ts';

const TIMEOUT = { outcome: 'failure', cause: 'timeout', status: null, message: 'timeout' };

export class AccessWorld extends World {
  /** Whenever a call failed, hung or crashed. */
  troubles = [0];
  /** When that last happened with no provider to blame. */
  faultAt = 0;
  invocations = 0;
  /** The keys of the users who are queued for the access worker. */
  accessQueue = [];
  onTime = () => undefined;
  onAccessEvent = () => undefined;

  constructor(settings, model, plantFault) {
    super(settings);
    Object.assign(this, { model, plantFault });
  }

  get troubleAt() {
    return this.troubles.at(-1);
  }

  advance(ms) {
    super.advance(ms);
    this.onTime();
  }

  /** Every step takes time, so that no two happen at the same moment. */
  step(choice, fate = 'ok') {
    this.advance(1);
    if (fate !== 'ok') {
      this.faultAt = this.now;
      this.troubles.push(this.now);
    }
    return super.step(choice, fate);
  }

  #api(actor, provider) {
    const call = async (operation, request) => {
      const inTime = (effect) => this.hold(actor, () => (this.now < request.deadline ? effect() : TIMEOUT));
      const reply = await inTime(() =>
        this.model.downSince[provider] ? replies.down : this.model[provider](operation, request, this.now),
      )
        .then((sent) => inTime(() => sent))
        .catch(() => TIMEOUT);
      if (reply.outcome === 'failure') this.troubles.push(this.now);
      return reply;
    };
    return { call, read: call };
  }

  portsFor(actor) {
    this.invocations++;
    const ports = super.portsFor(actor);
    const hold = (effect) => this.hold(actor, effect);
    const adapty = this.#api(actor, 'adapty');
    Object.assign(ports, {
      providers: { adapty: createAdaptyProvider(adapty), botsi: createBotsiProvider(this.#api(actor, 'botsi')) },
      adaptyRelay: createAdaptyRelay(adapty),
      accessQueue: { send: (userKey) => hold(() => this.accessQueue.push(userKey)) },
      accessTopic: { publish: (event) => hold(() => this.onAccessEvent(event)) },
    });
    return ports;
  }
}
