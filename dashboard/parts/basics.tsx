import type { ComponentChildren, JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { words } from "../format.js";
import { navigate, runUrl, taskUrl } from "../location.js";
import type { Failure } from "../server/call.js";
import type { Loaded } from "../server/hooks.js";

// All text reaches the page as text nodes. Nothing here, or anywhere, sets HTML.

export function Page(props: {
  title: string;
  above?: ComponentChildren;
  tools?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  useEffect(() => {
    document.title = `${props.title.slice(0, 80)} · tx`;
  }, [props.title]);
  return (
    <>
      <header class="page-head">
        <div>
          {props.above && <p class="meta">{props.above}</p>}
          <h1>{props.title}</h1>
        </div>
        {props.tools && <div class="tools">{props.tools}</div>}
      </header>
      {props.children}
    </>
  );
}

export function Panel({
  title,
  aside,
  children,
}: {
  title: string;
  aside?: ComponentChildren;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** What is inside is neither read nor drawn until it is opened. */
export function Fold(props: {
  summary: ComponentChildren;
  startsOpen?: boolean;
  children: ComponentChildren;
}): JSX.Element {
  const [isOpen, setOpen] = useState(props.startsOpen ?? false);
  return (
    <details open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{props.summary}</summary>
      {isOpen && props.children}
    </details>
  );
}

/** The first of a long list, and a button that shows as many again. */
export function Several<Item>(props: {
  of: Item[];
  step: number;
  children(shown: Item[]): ComponentChildren;
}): JSX.Element {
  const [limit, setLimit] = useState(props.step);
  const hidden = props.of.length - limit;
  return (
    <>
      {props.children(props.of.slice(0, limit))}
      {hidden > 0 && (
        <button type="button" class="more" onClick={() => setLimit(limit * 2)}>
          {hidden > limit ? `Show ${limit} more of ${props.of.length}` : `Show ${hidden} more`}
        </button>
      )}
    </>
  );
}

/** The same, as the rows of a list. */
export function Rows<Item>(props: { of: Item[]; step: number; row(item: Item): JSX.Element }): JSX.Element {
  return (
    <Several of={props.of} step={props.step}>
      {(shown) => <ul class="rows">{shown.map(props.row)}</ul>}
    </Several>
  );
}

/** Buttons that lead to the pages of whichever are given. */
export function Links({ taskId, runId }: { taskId: string | null; runId?: string | null }): JSX.Element {
  const button = (href: string, label: string): JSX.Element => (
    <a class="button" href={href}>
      {label}
    </a>
  );
  return (
    <>
      {taskId && button(taskUrl(taskId), "Its task")}
      {runId && button(runUrl(runId), "Its run")}
    </>
  );
}

/** A status, a step or the like, in its colour. */
export function Badge({ of, children }: { of: string; children?: ComponentChildren }): JSX.Element {
  return <span class={`badge is-${of}`}>{children ?? words(of)}</span>;
}

/** Text in which `backticks` mark code, as they do in tx's messages. */
export function Prose({ text }: { text: string }): JSX.Element {
  return (
    <>
      {text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}
    </>
  );
}

export function Empty({ title, advice }: { title: string; advice: string }): JSX.Element {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>
        <Prose text={advice} />
      </p>
    </div>
  );
}

export function Trouble({ failure }: { failure?: Failure }): JSX.Element | null {
  if (!failure) return null;
  return (
    <div class="notice is-failed" role="alert">
      <strong>
        <Prose text={failure.message} />
      </strong>
      <p>
        <Prose text={failure.hint} />
      </p>
    </div>
  );
}

export function When<Data>({
  loaded: { data, failure },
  children,
}: {
  loaded: Loaded<Data>;
  children(data: Data): ComponentChildren;
}): JSX.Element {
  if (data !== undefined) return <>{children(data)}</>;
  return failure ? <Trouble failure={failure} /> : <p class="loading">Loading…</p>;
}

export function Facts({ of }: { of: Record<string, ComponentChildren> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(of)
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

let typing: ReturnType<typeof setTimeout> | undefined;

/** A search whose text is the URL's `q`. */
export function SearchBox({ label }: { label: string }): JSX.Element {
  const search = ({ currentTarget: { value } }: { currentTarget: HTMLInputElement }): void => {
    const path = location.pathname;
    clearTimeout(typing);
    typing = setTimeout(
      () =>
        location.pathname === path &&
        navigate(value ? `?q=${encodeURIComponent(value)}` : path, { replace: true }),
      200,
    );
  };
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={`${label}  ( / )`}
      defaultValue={new URLSearchParams(location.search).get("q") ?? ""}
      onInput={search}
    />
  );
}
