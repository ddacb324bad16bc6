import type { JSX } from "preact";
import { useRef, useState } from "preact/hooks";
import type { TranscriptMessage } from "../../runtime/trace/messages.js";
import type { MessagePage } from "../../runtime/trace/pages.js";
import { clock } from "../format.js";
import { call, type Failure } from "../server/call.js";
import { useRefresh } from "../server/hooks.js";
import { Empty, Trouble } from "./basics.js";
import { Markdown } from "./markdown.js";

/** A live transcript drops its oldest pages past this, unless they were asked for. */
const MOST_BYTES = 512 * 1024;

interface Entry {
  key: string;
  message: TranscriptMessage;
  result?: TranscriptMessage;
}

/** A run's transcript, from its end. Only the pages that are shown are ever read. */
export function Conversation({ runId, isRunning }: { runId: string; isRunning: boolean }): JSX.Element {
  const [pages, setPages] = useState<MessagePage[]>();
  const [failure, setFailure] = useState<Failure>();
  const isLookingBack = useRef(false);

  const readNew = async (isCurrent: () => boolean): Promise<void> => {
    const page = await call("runs.messages", { id: runId, after: pages?.at(-1)?.to }).catch(setFailure);
    if (!page || !isCurrent()) return;
    setFailure(undefined);
    setPages((held = []) => {
      const last = held.at(-1);
      // An agent that prints faster than it is read leaves a gap, and what came before that is let go.
      if (!last || last.to < page.from) return [page];
      if (last.to !== page.from || page.to === page.from) return held;
      return [...held, page].filter(({ to }) => isLookingBack.current || to > page.to - MOST_BYTES);
    });
  };
  useRefresh(runId, readNew, isRunning ? 700 : undefined);

  const readEarlier = async (): Promise<void> => {
    isLookingBack.current = true;
    const page = await call("runs.messages", { id: runId, before: pages?.[0]?.from }).catch(setFailure);
    if (page) setPages((held = []) => (held[0]?.from === page.to ? [page, ...held] : held));
  };

  if (!pages) return failure ? <Trouble failure={failure} /> : <p class="loading">Loading…</p>;
  const entries = entriesOf(pages);
  return (
    <div class="conversation">
      <div>
        {(pages[0]?.from ?? 0) > 0 && (
          <button type="button" onClick={readEarlier}>
            Show earlier
          </button>
        )}
        {entries.length === 0 && (
          <Empty
            title={isRunning ? "Nothing yet" : "No transcript"}
            advice={
              isRunning
                ? "What the agent says and does will appear here."
                : "It printed nothing, or `tx gc` has removed its files."
            }
          />
        )}
        {entries.map((entry) => (
          <Said key={entry.key} entry={entry} isRunning={isRunning} />
        ))}
      </div>
    </div>
  );
}

/** Joins each tool call to its result, and each stretch of plain output into one block. */
function entriesOf(pages: MessagePage[]): Entry[] {
  const entries: Entry[] = [];
  const open = new Map<string | undefined, Entry>();

  for (const { from, messages } of pages) {
    for (const [index, message] of messages.entries()) {
      const [last, call] = [entries.at(-1), open.get(message.toolUseId)];
      if (call && message.type === "tool_result") {
        call.result = message;
        open.delete(message.toolUseId);
      } else if (message.type === "output" && last?.message.type === "output") {
        last.message = { ...last.message, content: `${last.message.content}\n${message.content}` };
      } else if (
        message.type === "result" &&
        !message.isError &&
        (!message.content || message.content === last?.message.content)
      ) {
        // It only repeats the last words.
      } else if (!(call && message.type === "tool_use")) {
        entries.push({ key: `${from} ${index}`, message });
        if (message.type === "tool_use") open.set(message.toolUseId, entries.at(-1) as Entry);
      }
    }
  }
  return entries;
}

function Said({ entry: { message, result }, isRunning }: { entry: Entry; isRunning: boolean }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const { type, role, content, input, timestamp, isError } = message;
  const time = <time class="meta">{timestamp && clock(timestamp)}</time>;

  if (type === "output")
    return (
      <div class="said">
        {time}
        <pre>{content}</pre>
      </div>
    );
  if (type === "text")
    return (
      <div class="said">
        {time}
        <div class={`speech ${role}`}>
          <Markdown text={content} />
        </div>
      </div>
    );
  if (type !== "tool_use" && type !== "tool_result" && type !== "unknown")
    return (
      <div class="said">
        {time}
        <p class={`aside ${isError ? "is-failed" : type === "retry" ? "is-waiting" : ""}`}>
          {type}: {content}
        </p>
      </div>
    );

  const state = (result ?? message).isError
    ? "failed"
    : result || type !== "tool_use" || !isRunning
      ? "done"
      : "running";
  return (
    <div class="said">
      {time}
      <details class={`call is-${state}`} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary class="line mono">
          {state === "failed" && "failed · "}
          {content.slice(0, 300)}
        </summary>
        {isOpen && (
          <pre>
            {type !== "tool_use"
              ? content
              : typeof input === "string"
                ? input
                : JSON.stringify(input, null, 2)}
          </pre>
        )}
        {isOpen && result && <pre>{result.content || "(no output)"}</pre>}
      </details>
    </div>
  );
}
