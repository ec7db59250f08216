import { useState } from 'preact/hooks';
import { Logo } from '../parts/icon.tsx';
import { useTitle } from '../parts/page.tsx';
import { Notice } from '../parts/states.tsx';
import { gatewayUrl, signIn } from '../state/session.ts';
import { explain } from '../words/errors.ts';

export function SignIn({ notice }: { notice?: string }) {
  const [key, setKey] = useState('');
  const [problem, setProblem] = useState(notice);
  const [isBusy, setBusy] = useState(false);
  useTitle('Sign in');

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    setBusy(true);
    await signIn(key).catch((error) => setProblem(explain(error)));
    setBusy(false);
  }

  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <Logo />
        <div>
          <h1>Sign in to the purchase gateway</h1>
          <p class="muted">{gatewayUrl.replace(/^https?:\/\//, '')}</p>
        </div>
        <label>
          Operator or viewer key
          {/* It has no name, so even a form that was submitted could not put the key in a URL. */}
          <input
            type="password"
            required
            autocomplete="off"
            value={key}
            onInput={(event) => setKey(event.currentTarget.value)}
          />
        </label>
        {problem && <Notice tone="bad">{problem}</Notice>}
        <button type="submit" class="primary" aria-busy={isBusy}>
          Sign in
        </button>
        <small>The key stays in this tab, and is forgotten when you close it.</small>
      </form>
    </main>
  );
}
