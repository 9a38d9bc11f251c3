import type { VNode } from 'preact';
import type { Revocation } from '../api/shapes.js';
import { Action } from '../forms/action.js';
import { useFields } from '../forms/form.js';
import { success, useConnection } from '../shell/session.js';
import { NO_TERMS, parseTerms, TermsFields } from './revocation-form.js';
import { lift, revoke, type Kind } from './save-revocation.js';

const NOUNS: Record<Kind, string> = { sender: 'sender', ip: 'IP', key: 'key', claim: 'identity' };

function whatIsBlocked({ kind, value }: Revocation): string {
  if (kind === 'sender') return `Every transaction of ${value}`;
  return kind === 'key' ? `Every call with the key ${value}` : `Every call from ${value}`;
}

/** Revokes a value. If the value is revoked already, this replaces the reason and the duration. */
export function RevokeAction({ revocation }: { revocation: Revocation }): VNode {
  const { api } = useConnection();
  const { values, bind } = useFields({ ...NO_TERMS, reason: revocation.reason ?? '' });
  const kind = revocation.kind as Kind;
  return (
    <Action
      name={revocation.revoked ? 'Change' : `Revoke the ${NOUNS[kind]}`}
      danger={!revocation.revoked}
      effect={`${whatIsBlocked(revocation)} will be refused. The duration counts from now.`}
      run={async () => {
        await revoke(api, kind, revocation.value, parseTerms(values));
        return success(`${revocation.value} is revoked.`);
      }}
    >
      <TermsFields bind={bind} />
    </Action>
  );
}

export function LiftAction({ revocation }: { revocation: Revocation }): VNode {
  const { api } = useConnection();
  return (
    <Action
      name="Lift"
      effect={`${whatIsBlocked(revocation)} will be accepted again, unless another revocation covers it.`}
      run={async () => {
        await lift(api, revocation);
        return success('The revocation is lifted.');
      }}
    />
  );
}
