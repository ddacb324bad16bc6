import { existsSync, realpathSync, statSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { systemCode } from "../../core/errors.js";
import { inMainCheckout, isInside, upwards } from "../../core/project/checkout.js";
import type { Project } from "../../core/project/locate.js";
import { tryJson } from "../../core/text/json.js";
import type { TranscriptEvent } from "../../transcripts/event.js";
import { fields } from "../../transcripts/fields.js";
import { lineStart } from "../../transcripts/files.js";
import { Tail } from "../../transcripts/tail.js";
import type { Histories } from "../../workers/drivers/driver.js";
import { DRIVERS } from "../../workers/drivers/list.js";
import { isRunPrompt } from "../execute/prompt.js";
import { toMessage } from "../trace/messages.js";
import { isConsultation } from "./consult.js";
import { entryOf, type Mask } from "./material.js";

// Finds and reads the conversations that the user has had with agents, outside tx.

/** A part ends with the read that takes it past this many characters. */
const PART_LENGTH = 60_000;
const MAX_KNOWN_FILES = 50_000;

export interface Conversation {
  agent: string;
  id: string;
  path: string;
  size: number;
  changedAt: number;
  histories: Histories;
}

export interface Part {
  /** Empty if the agent says nothing in it. */
  transcript: string;
  /** Where the next begins. */
  end: number;
}

/** The id of the conversation in each file, by project, or null if it is no concern of that one. It never changes. */
const known = new Map<string, string | null>();

/** Those of this project that have changed since a time, newest first. */
export function findConversations(project: Project, since: number): Conversation[] {
  if (known.size > MAX_KNOWN_FILES) known.clear();
  const found = DRIVERS.flatMap(({ name: agent, histories }) =>
    (histories?.files(process.env) ?? []).flatMap((path) => {
      const stat = statSync(path, { throwIfNoEntry: false });
      if (!histories || !stat || stat.mtimeMs < since) return [];

      const key = `${project.root}\n${path}`;
      const id = known.has(key) ? known.get(key) : idIn(path, histories, project);
      if (id !== undefined) known.set(key, id);
      return id ? { agent, id, path, size: stat.size, changedAt: stat.mtimeMs, histories } : [];
    }),
  );
  return found.sort((left, right) => right.changedAt - left.changedAt);
}

/** The messages that follow an offset, masked. A line that is still being written is left for later. */
export function readPart({ path, size, histories }: Conversation, offset: number, mask: Mask): Part {
  const [tail, read] = [new Tail(path, offset), histories.adapter()];
  let [transcript, hasReply] = ["", false];
  try {
    for (
      let lines = tail.read(size);
      lines;
      lines = transcript.length < PART_LENGTH ? tail.read(size) : null
    ) {
      for (const event of lines.flatMap((line) => read(fields(tryJson(line))))) {
        const message = isSaidOrDone(event) && toMessage(event, null);
        if (!message) continue;
        transcript += `${entryOf(message, mask)}\n`;
        hasReply ||= message.role === "assistant";
      }
    }
    const isWorthReading = hasReply || transcript.length >= PART_LENGTH;
    return {
      transcript: isWorthReading ? transcript : "",
      end: lineStart(path, tail.offset, tail.offset - offset),
    };
  } finally {
    tail.close();
  }
}

function isSaidOrDone({ kind }: TranscriptEvent): boolean {
  return kind === "text" || kind === "tool_call" || kind === "tool_result";
}

/** Reads no further than it must: in another project's file, to the folder's name. Nothing, if it cannot tell yet. */
function idIn(path: string, histories: Histories, project: Project): string | null | undefined {
  const read = histories.adapter();
  let identity: ReturnType<Histories["identify"]>;
  let tail: Tail | undefined;
  try {
    tail = new Tail(path);
    for (let lines = tail.read(); lines; lines = tail.read()) {
      for (const record of lines.map((line) => fields(tryJson(line)))) {
        if (!identity) {
          identity = histories.identify(record);
          if (identity && (identity.isSubagent || !isOf(project, identity.cwd))) return null;
        }
        for (const event of read(record)) {
          const prompt = event.kind === "text" && event.role === "user" ? event.text : "";
          if (isConsultation(prompt) || isRunPrompt(prompt)) return null;
          if (identity && !prompt && isSaidOrDone(event)) return identity.id;
        }
      }
    }
  } catch (error) {
    // It has gone, or is another user's.
    if (!systemCode(error)) throw error;
  } finally {
    tail?.close();
  }
  return undefined;
}

/** A linked worktree counts, and a project inside this one does not. */
function isOf({ root }: Project, cwd: string): boolean {
  if (!isAbsolute(cwd)) return false;
  const [top, place] = [realpathSync(root), inMainCheckout(existsSync(cwd) ? realpathSync(cwd) : cwd)];
  const between = upwards(place).filter((folder) => folder !== top && isInside(folder, top));
  return isInside(place, top) && !between.some((folder) => existsSync(join(folder, ".tx")));
}
