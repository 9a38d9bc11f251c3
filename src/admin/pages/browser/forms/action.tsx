import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useSession, type Notice } from '../shell/session.js';
import { Form } from './form.js';

interface ActionProps {
  /** The text of the button, and the title of the dialog. */
  name: string;
  /** A description of the action's effect, shown before the operator confirms. */
  effect: string;
  danger?: boolean;
  /** Makes the change, and resolves to the notices that report it. */
  run: () => Promise<Notice[]>;
  /** Where to go afterwards, if the action deletes what the current view shows. */
  nextUrl?: string;
  /** Fields to show in the dialog. */
  children?: ComponentChildren;
}

function Confirmation({ action, onClosed }: { action: ActionProps; onClosed: () => void }): VNode {
  const { saved } = useSession();
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function confirm(): Promise<void> {
    const notices = await action.run();
    dialog.current?.close();
    saved(notices, action.nextUrl);
  }

  // A dialog without fields starts with the focus on Cancel. Otherwise, pressing Enter twice would run the action by
  // accident.
  const cancel = (
    <button type="button" class="quiet" autofocus={!action.children} onClick={() => dialog.current?.close()}>
      Cancel
    </button>
  );
  return (
    <dialog ref={dialog} class="card" aria-labelledby={titleId} onClose={onClosed}>
      <Form submitLabel="Confirm" danger={action.danger} onSubmit={confirm} cancel={cancel}>
        <h2 id={titleId}>{action.name}</h2>
        <p>{action.effect}</p>
        {action.children}
      </Form>
    </dialog>
  );
}

function ActionButton({ action }: { action: ActionProps }): VNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={action.danger ? 'quiet bad' : 'quiet'} onClick={() => setOpen(true)}>
        {action.name}
      </button>
      {open && <Confirmation action={action} onClosed={() => setOpen(false)} />}
    </>
  );
}

/** A button for a change, which is made only after the operator confirms it in a dialog. A viewer sees nothing. */
export function Action(action: ActionProps): VNode | null {
  // A refresh can turn "Deactivate" into "Activate". The key then closes an open dialog, in which Confirm would
  // otherwise do the opposite of what the operator chose.
  return useSession().canEdit ? <ActionButton key={action.name} action={action} /> : null;
}

/** A link to a form, which looks like a button. A viewer sees nothing. */
export function FormLink({
  url,
  primary = false,
  children,
}: {
  url: string;
  primary?: boolean;
  children: string;
}): VNode | null {
  if (!useSession().canEdit) return null;
  return (
    <a class={primary ? 'button' : 'button quiet'} href={url}>
      {children}
    </a>
  );
}
