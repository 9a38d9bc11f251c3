import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { messageOf } from '../api/admin-api.js';
import { href, navigate } from '../shell/route.js';
import { useConnection } from '../shell/session.js';
import { search, viewOf } from './search.js';

const DESCRIPTION = 'Hash, address, account id, IP, plan or key';

/**
 * Opens the item that matches the text, or a list if several do. If nothing matches, the box says so in place. The text
 * could be a secret key with a typo, and a list view would put it in the URL and the browser's history.
 */
export function SearchBox(): VNode {
  const { api } = useConnection();
  const [text, setText] = useState('');
  const [problem, setProblem] = useState<string>();

  async function submit(): Promise<void> {
    const [first, second] = await search(api, text);
    if (!first) {
      setProblem('Nothing matches.');
      return;
    }
    setText('');
    // An address or an IP also matches its plan, but needs no list, because its own view links to that plan.
    const needsList = second !== undefined && (first.kind === 'plan' || first.kind === 'key');
    navigate(needsList ? href(['search'], { q: text.trim() }) : href(viewOf(first)));
  }

  return (
    <form
      role="search"
      onSubmit={(event) => {
        event.preventDefault();
        setProblem(undefined);
        submit().catch((error: unknown) => setProblem(`Cannot search: ${messageOf(error)}.`));
      }}
    >
      <input
        type="search"
        aria-label={`Search: ${DESCRIPTION}`}
        placeholder={DESCRIPTION}
        autocomplete="off"
        spellcheck={false}
        required
        value={text}
        onInput={(event) => {
          setText(event.currentTarget.value);
          setProblem(undefined);
        }}
      />
      <button class="quiet">Search</button>
      {problem && (
        <p class="bad" role="alert">
          {problem}
        </p>
      )}
    </form>
  );
}
