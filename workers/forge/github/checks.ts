import { clip } from "../../../core/text/words.js";
import type { FailedCheck } from "../forge.js";
import type { Client } from "./client.js";

const MAX_CHECKS = 20;
const MAX_ANNOTATIONS = 50;
/** For each of a check's summary, text and annotations. */
const MAX_PART = 3000;
/** One that was cancelled, or that waits for a person, says nothing about the change. */
const FAILED = ["failure", "timed_out"];

/** From both of the ways that GitHub has: check runs, and the older commit statuses. */
export async function failedChecksOf(client: Client, ref: string): Promise<FailedCheck[]> {
  return [...(await failedRuns(client, ref)), ...(await failedStatuses(client, ref))].slice(0, MAX_CHECKS);
}

async function failedRuns(client: Client, ref: string): Promise<FailedCheck[]> {
  const runs = await client.ask("read the checks", (api) =>
    api.paginate("GET /repos/{owner}/{repo}/commits/{ref}/check-runs", {
      ...client.paged,
      ref,
      filter: "latest",
    }),
  );
  // "Latest" holds within a suite, and each event starts another. Namesakes that ran side by side both count.
  const isSuperseded = (run: (typeof runs)[number]): boolean =>
    runs.some(
      ({ id, name, app, started_at: start }) =>
        id > run.id &&
        name === run.name &&
        app?.id === run.app?.id &&
        (start ?? "") >= (run.completed_at ?? ""),
    );
  const failed = runs.filter((run) => FAILED.includes(run.conclusion ?? "") && !isSuperseded(run));

  const checks: FailedCheck[] = [];
  for (const { id, name, output, html_url: url, completed_at: end } of failed.slice(0, MAX_CHECKS)) {
    const annotations = output.annotations_count > 0 ? await annotationsOf(client, Number(id)) : "";
    const parts = [output.title, output.summary, output.text, annotations];
    checks.push({
      // An app may run a check again under the same id.
      id: `run-${id}-${end}`,
      name,
      output: parts.flatMap((part) => (part?.trim() ? clip(part.trim(), MAX_PART) : [])).join("\n\n"),
      url: url ?? undefined,
    });
  }
  return checks;
}

async function annotationsOf(client: Client, id: number): Promise<string> {
  const { data } = await client.ask("read a check's annotations", (api) =>
    api.request("GET /repos/{owner}/{repo}/check-runs/{check_run_id}/annotations", {
      ...client.repo,
      check_run_id: id,
      per_page: MAX_ANNOTATIONS,
    }),
  );
  return data
    .toSorted(
      (left, right) =>
        Number(right.annotation_level === "failure") - Number(left.annotation_level === "failure"),
    )
    .map(({ path, start_line: line, title, message }) => `${path}:${line}: ${message ?? title ?? ""}`)
    .join("\n");
}

async function failedStatuses(client: Client, ref: string): Promise<FailedCheck[]> {
  const newestFirst = await client.ask("read the commit's statuses", (api) =>
    api.paginate("GET /repos/{owner}/{repo}/commits/{ref}/statuses", { ...client.paged, ref }),
  );
  const latest = new Map(newestFirst.toReversed().map((status) => [status.context.toLowerCase(), status]));
  return [...latest.values()]
    .filter(({ state }) => state === "failure" || state === "error")
    .map(({ id, context, description, target_url: url }) => ({
      id: `status-${id}`,
      name: context,
      output: clip(description ?? "", MAX_PART),
      url: url ?? undefined,
    }));
}
