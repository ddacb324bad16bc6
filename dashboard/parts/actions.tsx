import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { useAction } from "../server/hooks.js";
import { Trouble } from "./basics.js";

export interface Choice {
  label: string;
  /** `offered` is an answer in someone else's words, which may be long. */
  kind?: "primary" | "danger" | "offered";
  /** It cannot be chosen while the field is empty. */
  needsText?: boolean;
  /** Enter in the field chooses it. Never for a verdict, since the same words could go with its opposite. */
  isDefault?: boolean;
  /** Asked before it is done. */
  confirm?: string;
  run(text: string): Promise<unknown>;
}

/** Buttons that change something, with a field for any words that go with them. */
export function Actions({
  field,
  initial,
  choices,
}: {
  field?: string;
  initial?: string;
  choices: Array<Choice | false>;
}): JSX.Element {
  const { isBusy, failure, perform } = useAction();
  const input = useRef<HTMLInputElement>(null);
  const offered = choices.filter((choice) => choice !== false);

  const object = (message: string): void => {
    input.current?.setCustomValidity(message);
    input.current?.reportValidity();
  };
  const choose = async (choice?: Choice): Promise<void> => {
    const box = input.current;
    if (isBusy) return;
    if (!choice) return object(`Choose ${offered.map(({ label }) => `“${label}”`).join(" or ")}.`);
    if (choice.needsText && !box?.value.trim()) return object(`“${choice.label}” needs this.`);
    if (choice.confirm && !confirm(choice.confirm)) return;
    if ((await perform(() => choice.run(box?.value.trim() ?? ""))) && box) box.value = "";
  };

  return (
    <div class="actions" aria-busy={isBusy}>
      {field && (
        <input
          ref={input}
          aria-label={field}
          placeholder={field}
          defaultValue={initial}
          onInput={({ currentTarget }) => currentTarget.setCustomValidity("")}
          onKeyDown={({ key, isComposing }) =>
            key === "Enter" && !isComposing && choose(offered.find(({ isDefault }) => isDefault))
          }
        />
      )}
      {offered.map((choice) => (
        <button
          key={choice.label}
          type="button"
          class={choice.kind}
          aria-disabled={isBusy}
          onClick={() => choose(choice)}
        >
          {choice.label}
        </button>
      ))}
      <Trouble failure={failure} />
    </div>
  );
}
