import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Task } from "../../core/tasks/task.js";
import { navigate, taskUrl } from "../location.js";
import { Page, Trouble } from "../parts/basics.js";
import { call } from "../server/call.js";
import { useAction } from "../server/hooks.js";

const FIELDS = {
  title: ["Title", "A few words that name the work"],
  description: ["Description", "What to do, in full. The agent sees this."],
  verify: ["Check", "A shell command that must pass"],
  blockedBy: ["Waits for", "Task ids, with commas between"],
  labels: ["Labels", "With commas between"],
  parentId: ["Part of", "A task's id"],
  score: ["Score", "Higher runs first"],
  agent: ["Agent", "The swarm's, unless one is named"],
  notBefore: ["Not before", "2h, 22:00, tomorrow or 2026-03-01"],
  due: ["Due", "3d, 17:00 or 2026-03-01"],
};

type Values = Record<keyof typeof FIELDS, string>;

/** Creates a task, or changes one. */
export function TaskForm({ task }: { task?: Task }): JSX.Element {
  const [before] = useState(() => valuesOf(task));
  const [values, setValues] = useState(before);
  const { isBusy, failure, perform } = useAction();

  const submit = (event: Event): void => {
    event.preventDefault();
    if (!isBusy) void perform(async () => navigate(taskUrl(await save(task?.id, before, values))));
  };
  const field = (name: keyof Values): JSX.Element => {
    const [label, placeholder] = FIELDS[name];
    const onInput = ({ currentTarget: { value } }: { currentTarget: { value: string } }): void =>
      setValues((now) => ({ ...now, [name]: value }));
    const common = {
      id: name,
      placeholder,
      value: values[name],
      onInput,
      required: name === "title",
      ref: name === "title" ? focus : undefined,
    };
    return (
      <label key={name} for={name} class={name}>
        {label}
        {name === "description" ? (
          <textarea id={name} rows={8} placeholder={placeholder} value={values[name]} onInput={onInput} />
        ) : name === "score" ? (
          <input {...common} type="number" step="any" />
        ) : (
          <input {...common} />
        )}
      </label>
    );
  };

  return (
    <Page title={task ? "Edit task" : "New task"} above={task && <span class="mono">{task.id}</span>}>
      <form class="panel form" onSubmit={submit}>
        {(Object.keys(FIELDS) as Array<keyof Values>).map(field)}
        <div class="actions">
          <button type="submit" class="primary" aria-disabled={isBusy}>
            {task ? "Save" : "Create task"}
          </button>
          <a class="button" href={task ? taskUrl(task.id) : "/tasks"}>
            Cancel
          </a>
          <Trouble failure={failure} />
        </div>
      </form>
    </Page>
  );
}

function focus(input: HTMLInputElement | null): void {
  input?.focus();
}

function valuesOf(task?: Task): Values {
  return Object.fromEntries(
    Object.keys(FIELDS).map((name) => [name, [task?.[name as keyof Values] ?? ""].flat().join(", ")]),
  ) as Values;
}

/** Sends only what was changed here, so that it undoes nothing that someone else has changed meanwhile. */
async function save(id: string | undefined, before: Values, values: Values): Promise<string> {
  const listIn = (text: string): string[] =>
    text
      .split(",")
      .map((part) => part.trim())
      .filter(Boolean);
  const gained = (name: "labels" | "blockedBy", from = before, to = values): string[] =>
    listIn(to[name]).filter((one) => !listIn(from[name]).includes(one));
  const changed = <Value,>(name: keyof Values, read: (text: string) => Value): Value | undefined =>
    values[name] === before[name] ? undefined : read(values[name]);
  const orNull = (text: string): string | null => text.trim() || null;

  const fields = {
    description: changed("description", String),
    score: changed("score", Number),
    verify: changed("verify", orNull),
    parentId: changed("parentId", orNull),
    agent: changed("agent", orNull),
    notBefore: changed("notBefore", orNull),
    due: changed("due", orNull),
    labels: gained("labels"),
    blockedBy: gained("blockedBy"),
  };
  if (!id) return (await call("tasks.add", { ...fields, title: values.title })).id;

  await call("tasks.update", { ...fields, id, title: changed("title", String) });
  for (const name of gained("labels", values, before)) await call("labels.unassign", { taskId: id, name });
  for (const blockerId of gained("blockedBy", values, before))
    await call("tasks.unblock", { taskId: id, blockerId });
  return id;
}
