import { TxError } from "../../core/errors.js";
import { txCommand } from "../../core/text/commands.js";
import { type Fields, isFields, tryJson } from "../../core/text/json.js";
import { oneLine } from "../../core/text/words.js";

// Reads what an agent was asked to give as JSON. None of it is trusted to have the form that was asked for.

/** It must have one of the keys. Models like to put a sentence or a code fence around it. */
export function findAnswer(answer: string, keys: readonly string[]): Fields | undefined {
  const parsed = tryJson(answer.slice(answer.search(/\{\s*"/), answer.lastIndexOf("}") + 1));
  return isFields(parsed) && keys.some((key) => parsed[key]) ? parsed : undefined;
}

export function parseAnswer(
  { answer, runId }: { answer: string; runId: string },
  keys: readonly string[],
): Fields {
  const parsed = findAnswer(answer, keys);
  if (parsed) return parsed;
  throw new TxError(
    "agent_unavailable",
    "the agent did not answer with the JSON that it was asked for",
    `\`${txCommand("trace show", [runId], "--full")}\` shows what it said`,
  );
}

export function itemsOf(list: unknown): Fields[] {
  return [list].flat().filter(isFields);
}

/** One that is missing or out of range counts as none, so that a person sees the proposal. */
export function confidenceOf(item: Fields): number {
  const confidence = Number(item.confidence);
  return confidence >= 0 && confidence <= 1 ? confidence : 0;
}

export function lineOf(value: unknown, length = 200): string | undefined {
  return (typeof value === "string" && oneLine(value, length)) || undefined;
}
