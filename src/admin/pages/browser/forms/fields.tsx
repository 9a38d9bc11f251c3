import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Binding } from './form.js';

interface FieldProps extends Binding<string> {
  label: string;
  hint?: string;
  required?: boolean;
  placeholder?: string;
}

interface ControlAttributes {
  id: string;
  'aria-describedby': string | undefined;
  value: string;
  required: boolean | undefined;
  onInput: (event: { currentTarget: { value: string } }) => void;
}

/** Puts a label and a hint around a control, and gives the control the attributes that tie the three together. */
function Field({ field, children }: { field: FieldProps; children: (attributes: ControlAttributes) => VNode }): VNode {
  const { label, hint, value, required, onChange } = field;
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({
        id,
        'aria-describedby': hint && `${id}-hint`,
        value,
        required,
        onInput: (event) => onChange(event.currentTarget.value),
      })}
      {hint && (
        <p id={`${id}-hint`} class="note">
          {hint}
        </p>
      )}
    </div>
  );
}

export function TextField(field: FieldProps & { numeric?: boolean; suggestions?: string }): VNode {
  return (
    <Field field={field}>
      {(attributes) => (
        <input
          {...attributes}
          type="text"
          inputMode={field.numeric ? 'decimal' : undefined}
          list={field.suggestions}
          placeholder={field.placeholder}
          autocomplete="off"
          spellcheck={false}
        />
      )}
    </Field>
  );
}

export function DateField(field: FieldProps & { type?: 'date' | 'datetime-local' }): VNode {
  return <Field field={field}>{(attributes) => <input {...attributes} type={field.type ?? 'date'} />}</Field>;
}

/** A field for a list, with one item on each line. */
export function ListField(field: FieldProps): VNode {
  return (
    <Field field={field}>
      {(attributes) => (
        <textarea {...attributes} class="mono" rows={3} placeholder={field.placeholder} spellcheck={false} />
      )}
    </Field>
  );
}

/** `options` maps each value to the text that the operator sees. */
export function SelectField(field: FieldProps & { options: Record<string, string> }): VNode {
  return (
    <Field field={field}>
      {(attributes) => (
        <select {...attributes}>
          {Object.entries(field.options).map(([value, text]) => (
            <option key={value} value={value}>
              {text}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}

export function FieldGroup({
  legend,
  note,
  children,
}: {
  legend: string;
  note?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <fieldset>
      <legend>{legend}</legend>
      {note && <p class="note">{note}</p>}
      <div class="fields">{children}</div>
    </fieldset>
  );
}
