import type { ToolCallUpdate } from "@agentclientprotocol/sdk/unstable";
import { clip } from "../../../core/text/words.js";
import { fields, stringify, text } from "../../../transcripts/fields.js";
import type { Request } from "../permissions.js";

const MAX_INPUT_CHARS = 256 * 1024;
export const MAX_TEXT_CHARS = 64 * 1024;

const ACTIONS: Record<string, Request["action"]> = {
  read: "read",
  search: "read",
  think: "read",
  edit: "write",
  delete: "write",
  move: "write",
  execute: "execute",
};
/** `tx_done`, under any of the prefixes that agents give a server's tools. */
const OWN_TOOL = /^(mcp_+)?(tx[-_./]+)?tx_[a-z_]+\b/;

/** What is known of one tool call, which the protocol tells in parts. */
export interface Call {
  id: string;
  /** As it was first announced. A request for permission may give another, for the part that needs it. */
  kind: string;
  name: string;
  title: string;
  input?: unknown;
  paths: string[];
  output: string;
  isPrinted: boolean;
  isClosed: boolean;
}

export function withUpdate(known: Call | undefined, update: ToolCallUpdate): Call {
  const kind = known?.kind ?? update.kind ?? "other";
  const title = clip(update.title ?? known?.title ?? "", 2000);
  const content = update.content ?? [];
  const paths = [...(update.locations ?? []), ...content.filter((part) => part.type === "diff")];
  const said = content.flatMap((part) =>
    part.type === "content" && part.content.type === "text" ? part.content.text : [],
  );
  const input = update.rawInput ?? undefined;

  return {
    id: update.toolCallId,
    kind,
    name: known?.name ?? clip(update.name ?? (kind === "other" ? nameIn(title) : kind), 80),
    title,
    input: input !== undefined && stringify(input).length <= MAX_INPUT_CHARS ? input : known?.input,
    paths: paths.length > 0 ? [...new Set(paths.map(({ path }) => path))] : (known?.paths ?? []),
    output: clip(said.join("\n") || outputIn(update.rawOutput) || (known?.output ?? ""), MAX_TEXT_CHARS),
    isPrinted: known?.isPrinted ?? false,
    isClosed: known?.isClosed ?? false,
  };
}

/** Some programs announce a call before the model has finished writing its arguments. */
export function lacksInput({ input }: Call): boolean {
  return input !== undefined && Object.keys(input as object).every((key) => key === "cwd");
}

export function inputOf({ kind, title, input, paths }: Call): unknown {
  const isOnFile = paths.length > 0 && (kind === "read" || ACTIONS[kind] === "write");
  if (isOnFile) return { path: clip(paths.join(", "), 2000), ...fields(input) };
  return input ?? (title ? { title } : {});
}

export function requestOf({ kind, name, paths }: Call): Request {
  return { action: ACTIONS[kind] ?? (kind === "other" && OWN_TOOL.test(name) ? "report" : "other"), paths };
}

/** A title such as `tx_done(summary: …)` begins with the name of its tool. */
function nameIn(title: string): string {
  return /^[\w.-]+(?= ?\(|$)/.exec(title)?.[0] ?? (title || "tool");
}

function outputIn(raw: unknown): string {
  return text(raw) || text(fields(raw).message) || text(fields(raw).error);
}
