import { existsSync } from "node:fs";
import { type Caller, refuseRuns } from "../../core/caller.js";
import { readBookmark, writeBookmark } from "../../core/memory/bookmarks.js";
import { column } from "../../core/store/rows.js";
import type { Work } from "../../core/store/store.js";
import { txCommand } from "../../core/text/commands.js";
import { addUsage, UNKNOWN_USAGE, type Usage } from "../../core/usage.js";
import type { Workspace } from "../../core/workspace.js";
import { stateOf, thisProcess } from "../../workers/processes/table.js";
import { findAnswer } from "./answer.js";
import { type Consultation, consult } from "./consult.js";
import { promptOn } from "./extract.js";
import { type Conversation, findConversations, type Part, readPart } from "./histories.js";
import { maskFor } from "./material.js";
import { keepProposals, PROPOSAL_KEYS, type Proposals } from "./proposals.js";

export interface WatchRequest extends Pick<Consultation, "settings" | "signal"> {
  /** How long a conversation must have been still. */
  quietMs: number;
  /** Those that have been still for longer are left alone. */
  sinceMs: number;
  budget: number;
  maxRuns: number;
  warn(message: string): void;
}

/** What came of one part of a conversation. */
export interface WatchedPart extends Proposals {
  /** The agent's name and its id for the conversation, with a colon between. */
  conversation: string;
}

/** One pass over the user's conversations. */
export interface Watched {
  parts: WatchedPart[];
  usage: Usage;
  /** The conversations with something still unread: they are not yet quiet, or the budget ran out. */
  unread: number;
  isSpent: boolean;
}

/** Has the configured agent read what is new in each quiet conversation, while the budget lasts. */
export async function watchOnce(
  workspace: Workspace,
  caller: Caller,
  request: WatchRequest,
): Promise<Watched> {
  refuseRuns(caller, "read the user's conversations");
  const { quietMs, sinceMs, budget, maxRuns, signal } = request;
  const watched: Watched = { parts: [], usage: UNKNOWN_USAGE, unread: 0, isSpent: budget <= 0 };
  const onUsage = (usage: Usage): void => {
    watched.usage = addUsage(watched.usage, usage);
  };

  const now = Date.now();
  const mask = maskFor(workspace.project);
  for (const conversation of await usersOwn(workspace, caller, now - sinceMs)) {
    let { offset } = await workspace.read(caller, (db) => readBookmark(db, nameOf(conversation)));

    while (offset < conversation.size) {
      const isDue = now - conversation.changedAt >= quietMs && !watched.isSpent && !signal?.aborted;
      const part = isDue && existsSync(conversation.path) ? readPart(conversation, offset, mask) : undefined;
      if (part?.end === offset) break;
      if (!part || !(await claim(workspace, caller, conversation, offset))) {
        watched.unread++;
        break;
      }

      try {
        watched.parts.push(
          ...(await extractFromPart(workspace, caller, conversation, part, { ...request, onUsage })),
        );
        offset = part.end;
      } catch (error) {
        await workspace.write(caller, (db) => writeBookmark(db, nameOf(conversation), { offset }));
        if (!signal?.aborted) throw error;
      }
      watched.isSpent = watched.parts.length >= maxRuns || (watched.usage.costUsd ?? 0) >= budget;
    }
  }
  return watched;
}

/** A run's conversation is known by its prompt, and also by its id. */
async function usersOwn(workspace: Workspace, caller: Caller, since: number): Promise<Conversation[]> {
  const found = findConversations(workspace.project, since);
  if (found.length === 0) return [];
  const ofRuns = await workspace.read(caller, (db) =>
    column(db, "SELECT conversation_id FROM runs WHERE conversation_id IN :ids", {
      ids: found.map(({ id }) => id),
    }),
  );
  return found.filter(({ id }) => !ofRuns.includes(id));
}

/** Keeps a second watcher from the same part. The claim of one that has died counts for nothing. */
function claim(
  workspace: Workspace,
  caller: Caller,
  conversation: Conversation,
  offset: number,
): Promise<boolean> {
  return workspace.write(caller, async (db) => {
    const held = await readBookmark(db, nameOf(conversation));
    if (held.offset !== offset || (held.reader && stateOf(held.reader) !== "gone")) return false;
    await writeBookmark(db, nameOf(conversation), { offset, reader: thisProcess() });
    return true;
  });
}

/** The bookmark moves in the write that stores the proposals, so a crash neither loses a part nor stores it twice. */
async function extractFromPart(
  workspace: Workspace,
  caller: Caller,
  read: Conversation,
  { transcript, end }: Part,
  { settings, signal, onUsage, warn }: WatchRequest & Pick<Consultation, "onUsage">,
): Promise<WatchedPart[]> {
  const conversation = nameOf(read);
  const moveOn: Work<void> = (db) => writeBookmark(db, conversation, { offset: end });
  if (!transcript) return workspace.write(caller, moveOn).then(() => []);

  const prompt = promptOn("# Part of a conversation between this project's user and an agent", transcript);
  const { answer, runId } = await consult(workspace, caller, { prompt, settings, signal, onUsage });
  const proposed = findAnswer(answer, PROPOSAL_KEYS);
  // Asking again could spend every later budget on this one part.
  if (!proposed)
    warn(
      `a part of ${conversation} was passed over, as the agent did not answer with JSON; \`${txCommand("trace show", [runId], "--full")}\` shows what it said`,
    );

  const origin = { source: "transcript", runId, taskId: null, sourceRef: conversation } as const;
  return [
    { conversation, runId, ...(await keepProposals(workspace, caller, proposed ?? {}, origin, moveOn)) },
  ];
}

function nameOf({ agent, id }: Conversation): string {
  return `${agent}:${id}`;
}
