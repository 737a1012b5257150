import { type ComponentChildren, cloneElement, type VNode } from "preact";
import { useId } from "preact/hooks";
import { Icon, type IconName } from "./icon.tsx";

interface ButtonProps {
  variant?: "primary" | "secondary" | "danger" | "quiet";
  type?: "button" | "submit";
  icon?: IconName;
  small?: boolean;
  busy?: boolean;
  disabled?: boolean;
  /** Makes it a link. */
  href?: string;
  form?: string;
  "aria-label"?: string;
  "aria-describedby"?: string;
  onClick?(): unknown;
  children: ComponentChildren;
}

export function Button(props: ButtonProps): VNode {
  const { variant = "secondary", type = "button", icon, small, busy, href, onClick, children, ...rest } = props;
  const style = `button ${variant}${small ? " small" : ""}`;
  const mark = busy ? <span class="spinner" /> : icon && <Icon name={icon} />;
  if (href) {
    return (
      <a class={style} href={href}>
        {mark}
        {children}
      </a>
    );
  }
  // A busy button stays enabled, since a disabled one would drop the keyboard's focus.
  const press = (event: Event): unknown => (busy ? event.preventDefault() : onClick?.());
  return (
    <button {...rest} type={type} class={style} aria-disabled={busy || undefined} onClick={press}>
      {mark}
      {children}
    </button>
  );
}

interface FieldProps {
  label: string;
  hint?: ComponentChildren;
  error?: string | undefined;
  /** One input, select or textarea. */
  children: VNode;
}

export function Field({ label, hint, error, children }: FieldProps): VNode {
  const id = useId();
  const note = error ?? hint;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {cloneElement(children, {
        id,
        "aria-describedby": note ? `${id}-note` : undefined,
        "aria-invalid": error ? true : undefined,
      })}
      {note && (
        <p id={`${id}-note`} class={error ? "field-error" : "hint"}>
          {note}
        </p>
      )}
    </div>
  );
}

export function Form({
  id,
  onSubmit,
  children,
}: {
  id?: string;
  onSubmit(): unknown;
  children: ComponentChildren;
}): VNode {
  function submit(event: Event): void {
    event.preventDefault();
    onSubmit();
  }
  return (
    <form id={id} class="stack" onSubmit={submit}>
      {children}
    </form>
  );
}
