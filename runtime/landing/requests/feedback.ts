import type { Outcome } from "../../../core/runs/outcome.js";
import { clip, oneLine, some } from "../../../core/text/words.js";
import type { RequestNews } from "../../../workers/forge/forge.js";

const MAX_REMARKS = 50;

/** Why a request goes back to its agent, what that is told, and the ids by which none of it is told twice. */
export interface Feedback {
  outcome: Outcome;
  account: string;
  ids: string[];
}

/** Comments alone send nothing back. They go along when a check, a review or a conflict does. */
export function feedbackOn(
  news: RequestNews,
  heard: readonly string[],
  target: string,
): Feedback | undefined {
  const isNew = ({ id }: { id: string }): boolean => !heard.includes(id);
  const [checks, remarks] = [news.failedChecks.filter(isNew), news.remarks.filter(isNew)];
  const conflicts = (news.hasConflict ? [{ id: `conflict ${news.head}` }] : []).filter(isNew);
  const askers = [
    ...new Set(remarks.flatMap(({ asksForChanges, author }) => (asksForChanges ? author : []))),
  ];

  const causes = [
    checks.length > 0 &&
      `its pull request failed the check ${some(checks.map(({ name }) => oneLine(name, 60)))}`,
    askers.length > 0 && `${some(askers)} asked for changes to its pull request`,
    conflicts.length > 0 && `its pull request conflicts with ${target}`,
  ].filter(Boolean);
  if (causes.length === 0) return undefined;

  const parts = [
    `Your work is in a pull request, which tx will update: ${causes.join("; ")}.`,
    ...checks.map(
      ({ name, output, url }) =>
        `The check ${oneLine(name, 100)} failed${url ? ` (${url})` : ""}:\n\n${quoted(output)}`,
    ),
    ...remarks
      .filter(({ text }) => text.trim() !== "")
      .slice(-MAX_REMARKS)
      .map(
        ({ author, place, text }) =>
          `The reviewer ${author} wrote${place ? ` on ${oneLine(place, 200)}` : ""}:\n\n${quoted(text)}`,
      ),
  ];
  return {
    // A check that never passes must come to an end, as one of tx's own does.
    outcome: { reason: checks.length > 0 ? "verify_failed" : "rejected", message: causes.join("; ") },
    account: parts.join("\n\n"),
    ids: [...checks, ...remarks, ...conflicts].map(({ id }) => id),
  };
}

function quoted(text: string): string {
  return clip(text.trim() || "(nothing)", 8000).replace(/^/gm, "> ");
}
