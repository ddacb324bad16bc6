import type { Caller } from "../../core/caller.js";
import { Checkout } from "../../core/memory/checkout.js";
import type { Learning, LearningRow } from "../../core/memory/learning.js";
import { addLearning } from "../../core/memory/learnings.js";
import { addDecision, type Decision, reviewDecision } from "../../core/specs/decisions.js";
import type { Work } from "../../core/store/store.js";
import type { Fields } from "../../core/text/json.js";
import { clip } from "../../core/text/words.js";
import type { Workspace } from "../../core/workspace.js";
import { Memory } from "../memory/memory.js";
import { loadConfig } from "../settings/config.js";
import { confidenceOf, itemsOf, lineOf } from "./answer.js";
import { type Mask, maskFor } from "./material.js";

const MOST_OF_EACH = 20;

export const PROPOSAL_KEYS = ["learnings", "decisions"];

/** Where some proposals were drawn from. */
interface Origin {
  source: "transcript" | "diff";
  /** The run that was read, or for what is no run, the one that read it. */
  runId: string;
  taskId: string | null;
  commitSha?: string;
  sourceRef?: string;
}

/** What one consultation proposed. */
export interface Proposals {
  /** The run that did the reading. */
  runId: string;
  learnings: Learning[];
  decisions: Decision[];
}

/** Stores an agent's proposals, in one write with `alongside`. Those below the config's threshold wait for a person. */
export async function keepProposals(
  workspace: Workspace,
  caller: Caller,
  proposed: Fields,
  { source, runId, taskId, commitSha, sourceRef }: Origin,
  alongside?: Work<void>,
): Promise<Omit<Proposals, "runId">> {
  const { project } = workspace;
  const { autoApprove = Infinity } = loadConfig(project).memory;
  const checkout = new Checkout(project.root);
  // The agent may have read a secret for itself.
  const mask = maskFor(project);
  const maskedLine = (value: unknown): string | undefined => lineOf(typeof value === "string" && mask(value));

  const { rows, decisions } = await workspace.write(caller, async (db) => {
    await alongside?.(db);
    const kept = { rows: [] as LearningRow[], decisions: [] as Decision[] };
    for (const { content, confidence, category, files } of proposalsIn(proposed.learnings, mask)) {
      const paths = [files]
        .flat()
        .flatMap((path) => (typeof path === "string" && checkout.within(path)) || []);
      const { row } = await addLearning(db, {
        content,
        sourceRef,
        category: maskedLine(category),
        ties: checkout.tie(paths.slice(0, 20)),
        proposal: { runId, taskId, confidence, isApproved: confidence >= autoApprove },
      });
      kept.rows.push(row);
    }

    for (const { content, confidence, question } of proposalsIn(proposed.decisions, mask)) {
      const added = await addDecision(db, {
        content,
        confidence,
        question: maskedLine(question),
        source,
        runId,
        taskId: taskId ?? undefined,
        commitSha,
      });
      const isApproved = added.status === "pending" && added.source === source && confidence >= autoApprove;
      kept.decisions.push(
        isApproved ? await reviewDecision(db, added.id, "approved", { reviewer: "auto_approve" }) : added,
      );
    }
    return kept;
  });

  const learnings = await Memory.use({ workspace, caller }, (memory) =>
    memory.describeAll(rows.map((row) => ({ row, store: memory.project }))),
  );
  return { learnings, decisions };
}

function proposalsIn(list: unknown, mask: Mask): Array<Fields & { content: string; confidence: number }> {
  return itemsOf(list)
    .flatMap((item) => {
      const content = typeof item.content === "string" ? clip(mask(item.content.trim()), 4000) : "";
      return content ? { ...item, content, confidence: confidenceOf(item) } : [];
    })
    .slice(0, MOST_OF_EACH);
}
