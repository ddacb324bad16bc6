import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { SwarmStatus } from "../api/operations/workers.js";
import { navigate, useLocation } from "./location.js";
import { Actions } from "./parts/actions.js";
import { Empty, Page, When } from "./parts/basics.js";
import { signIn } from "./server/call.js";
import { changes } from "./server/changes.js";
import { useQuery } from "./server/hooks.js";
import { Board } from "./views/board.js";
import { GraphView } from "./views/graph.js";
import { Memory } from "./views/memory.js";
import { Now } from "./views/now.js";
import { Queue } from "./views/queue.js";
import { ReportView } from "./views/report/report.js";
import { RunView } from "./views/run.js";
import { Runs } from "./views/runs.js";
import { TaskView } from "./views/task.js";
import { TaskForm } from "./views/task-form.js";

const TABS = [
  ["Report", "/", /^\/(attention)?$/],
  ["Now", "/now", /^\/now/],
  ["Tasks", "/tasks", /^\/(tasks|graph|new)/],
  ["Runs", "/runs", /^\/runs/],
  ["Queue", "/queue", /^\/queue/],
  ["Memory", "/memory", /^\/memory/],
] as const;

export function App(): JSX.Element {
  const url = useLocation();
  const status = useQuery("workers.status", {}, 1000);
  const waiting = status.data?.attention.length ?? 0;

  return (
    <>
      <header class="top">
        <img src="/icon.svg" alt="tx" width="24" height="24" />
        <nav aria-label="Views">
          {TABS.map(([name, href, pattern], index) => (
            <a
              key={name}
              href={href}
              title={`Press ${index + 1}`}
              aria-current={pattern.test(url.pathname) ? "page" : undefined}
            >
              {name}
              {href === "/" && waiting > 0 && <span class="count">{waiting}</span>}
            </a>
          ))}
        </nav>
        <Connection />
      </header>
      <main key={url.pathname} tabIndex={-1} ref={takeFocus}>
        {status.failure?.code === "unauthorized" ? (
          <SignIn why={status.failure.message} />
        ) : (
          <When loaded={status}>{(data) => viewAt(url, data)}</When>
        )}
      </main>
    </>
  );
}

function viewAt({ pathname, searchParams }: URL, status: SwarmStatus): JSX.Element {
  const [, view, id, more] = pathname.split("/").map(decodeURIComponent);
  const given = (name: string): string | undefined => searchParams.get(name) || undefined;
  const search = given("q") ?? "";

  switch (view) {
    case "now":
      return <Now status={status} />;
    case "queue":
      return <Queue />;
    case "tasks":
      return id ? (
        <TaskView id={id} isEditing={more === "edit"} attention={status.attention} />
      ) : (
        <Board search={search} />
      );
    case "graph":
      return <GraphView id={given("id")} search={search} />;
    case "new":
      return <TaskForm />;
    case "runs":
      return id ? <RunView id={id} /> : <Runs show={given("show")} cursor={given("cursor")} />;
    case "memory":
      return <Memory search={search} />;
    default:
      return <ReportView since={given("since")} />;
  }
}

/** After a change of view, Tab goes on from the top of that view. */
function takeFocus(main: HTMLElement | null): void {
  if (!main?.contains(document.activeElement)) main?.focus({ preventScroll: true });
}

function Connection(): JSX.Element {
  const [isConnected, setConnected] = useState(changes.isConnected);
  useEffect(() => {
    const update = (): void => setConnected(changes.isConnected);
    update();
    changes.addEventListener("connection", update);
    return () => changes.removeEventListener("connection", update);
  }, []);
  return (
    <span role="status" class={`connection ${isConnected ? "is-done" : "is-failed"}`}>
      <span>{isConnected ? "Live" : "Offline; retrying"}</span>
    </span>
  );
}

function SignIn({ why }: { why: string }): JSX.Element {
  return (
    <Page title="Sign in">
      <div class="panel">
        <Empty
          title={why}
          advice="Give the `TX_API_KEY` that the server was started with. It is kept for this tab only."
        />
        <Actions
          field="Token"
          choices={[
            {
              label: "Sign in",
              kind: "primary",
              needsText: true,
              isDefault: true,
              run: async (token) => signIn(token),
            },
          ]}
        />
      </div>
    </Page>
  );
}

/** 1 to 6 go to a view, n adds a task, / searches, and Escape leaves a field. */
export function onShortcut(event: KeyboardEvent): void {
  const target = event.target as HTMLElement;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (target.matches("input, textarea")) return void (event.key === "Escape" && target.blur());

  const search = event.key === "/" ? document.querySelector<HTMLElement>("input[type=search]") : null;
  const href = event.key === "n" ? "/new" : TABS[Number(event.key) - 1]?.[1];
  if (search || href) event.preventDefault();
  if (href) navigate(href);
  search?.focus();
}
