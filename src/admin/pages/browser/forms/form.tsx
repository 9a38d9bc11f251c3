import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../api/admin-api.js';
import { LostAnswerError } from '../api/save-checked.js';

interface FormProps {
  submitLabel: string;
  /** Colours the submit button red. */
  danger?: boolean;
  /** Saves the form. If it rejects, the form shows the error and keeps what was typed. */
  onSubmit: () => Promise<void>;
  /** The control that leaves the form without saving. */
  cancel: ComponentChildren;
  children: ComponentChildren;
}

export function Form({ submitLabel, danger = false, onSubmit, cancel, children }: FormProps): VNode {
  const [problem, setProblem] = useState<string>();
  const [busy, setBusy] = useState(false);
  // State changes only at the next render, which is too late to stop the second click of a double click.
  const submitting = useRef(false);

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (submitting.current) return;
    submitting.current = true;
    setBusy(true);
    setProblem(undefined);
    try {
      await onSubmit();
    } catch (error) {
      setProblem(error instanceof LostAnswerError ? error.message : `Not saved: ${messageOf(error)}.`);
    }
    submitting.current = false;
    setBusy(false);
  }

  return (
    <form class="form" onSubmit={(event) => void submit(event)}>
      {children}
      {problem && (
        <p class="notice bad" role="alert">
          {problem}
        </p>
      )}
      <div class="buttons">
        <button class={danger ? 'danger' : undefined} aria-disabled={busy}>
          {submitLabel}
        </button>
        {cancel}
      </div>
    </form>
  );
}

export function CancelLink({ url }: { url: string }): VNode {
  return (
    <a class="button quiet" href={url}>
      Cancel
    </a>
  );
}

/** The props that connect an input to one value of a form. */
export interface Binding<Value> {
  value: Value;
  onChange: (value: Value) => void;
}

export type Bind<Values> = <Name extends keyof Values>(name: Name) => Binding<Values[Name]>;

/**
 * Holds the values of a form. `initial` is read only at the first render, so a refresh of the data behind the form does
 * not overwrite what the operator has typed.
 */
export function useFields<Values>(initial: Values): { first: Values; values: Values; bind: Bind<Values> } {
  const [first] = useState(initial);
  const [values, setValues] = useState(initial);
  const bind: Bind<Values> = (name) => ({
    value: values[name],
    onChange: (value) => setValues((last) => ({ ...last, [name]: value })),
  });
  return { first, values, bind };
}
