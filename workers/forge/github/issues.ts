import { ValidationError } from "../../../core/errors.js";
import { type Client, isRefusal } from "./client.js";

/** Past this many, listing the open issues takes fewer requests than asking after each. */
const MOST_ASKED_SINGLY = 30;

/** The fields of GitHub's that are read here, or by the reader of issues. */
interface Listed {
  number: number;
  html_url: string;
  title: string;
  body?: string | null;
  state: string;
  state_reason?: string | null;
  labels: Array<string | { name?: string }>;
  pull_request?: unknown;
  parent_issue_url?: string | null;
  sub_issues_summary?: { total: number };
  issue_dependencies_summary?: { total_blocked_by: number };
}

/** With its links, under the names that `gh issue list --json` has for them. */
export type Issue = Listed & { subIssues: Link[]; blockedBy: Link[] };
type Link = { number: number; url: string; state: string };

const LINKS = {
  subIssues: "GET /repos/{owner}/{repo}/issues/{issue_number}/sub_issues",
  blockedBy: "GET /repos/{owner}/{repo}/issues/{issue_number}/dependencies/blocked_by",
} as const;

export interface Selection {
  /** The repository's page. */
  home: string;
  label?: string;
  /** Issues that were open when last seen. Those that have been closed since are wanted too. */
  followed: readonly number[];
}

/** The open issues, or those with a label, and all their sub-issues. */
export async function fetchIssues(client: Client, { home, label, followed }: Selection): Promise<Issue[]> {
  if (label?.includes(","))
    throw new ValidationError("GitHub cannot select by a label with a comma in it", "give one label");
  // A sub-issue may be another repository's, and so may an issue that has been transferred.
  const isOwn = ({ html_url: url, number }: Listed): boolean => url === `${home}/issues/${number}`;
  const wanted = new Map<number, Listed>();
  const want = (found: readonly Listed[]): void => {
    for (const issue of found) if (isOwn(issue) && !issue.pull_request) wanted.set(issue.number, issue);
  };

  const open = await openIssues(client, label);
  want(open);
  const missing = followed.filter((number) => !wanted.has(number));
  const allOpen = label && missing.length > MOST_ASKED_SINGLY ? await openIssues(client) : open;
  want(await closedAmong(client, missing, allOpen));

  const linksOf = linkReader(client);
  const issues: Issue[] = [];
  // The loop goes on to the sub-issues that it adds.
  for (const issue of wanted.values()) {
    const children = await linksOf("subIssues", issue.number, issue.sub_issues_summary?.total);
    const blockers = await linksOf(
      "blockedBy",
      issue.number,
      issue.issue_dependencies_summary?.total_blocked_by,
    );
    // Closing an issue must not start work on its sub-issues.
    want(children.filter(({ number }) => issue.state === "open" || followed.includes(number)));
    issues.push({ ...issue, subIssues: children.map(linkTo), blockedBy: blockers.map(linkTo) });
  }
  return issues;
}

/** Oldest first, so that an issue that is opened meanwhile moves no other to another page. */
function openIssues(client: Client, labels?: string): Promise<Listed[]> {
  return client.ask("list the issues", (api) =>
    api.paginate("GET /repos/{owner}/{repo}/issues", {
      ...client.paged,
      labels,
      state: "open",
      direction: "asc",
    }),
  );
}

async function closedAmong(
  client: Client,
  numbers: readonly number[],
  open: readonly Listed[],
): Promise<Listed[]> {
  const isOpen = new Set(open.map(({ number }) => number));
  const closed: Listed[] = [];
  for (const number of numbers.filter((found) => !isOpen.has(found))) {
    try {
      const { data } = await client.ask(`read issue #${number}`, (api) =>
        api.request("GET /repos/{owner}/{repo}/issues/{issue_number}", {
          ...client.repo,
          issue_number: number,
        }),
      );
      if (data.state === "closed") closed.push(data);
    } catch (error) {
      // It has been deleted, or moved out of sight. Its task is kept.
      if (!isRefusal(error, 404, 410)) throw error;
    }
  }
  return closed;
}

/** An older Enterprise Server gives no count of an issue's links, and has no route for them. */
function linkReader(client: Client) {
  const lacking = new Set<string>();
  return async (kind: keyof typeof LINKS, number: number, total: number | undefined): Promise<Listed[]> => {
    if (total === 0 || lacking.has(kind)) return [];
    try {
      return await client.ask(`read the links of issue #${number}`, (api) =>
        api.paginate(LINKS[kind], { ...client.paged, issue_number: number }),
      );
    } catch (error) {
      if (total !== undefined || !isRefusal(error, 404)) throw error;
      lacking.add(kind);
      return [];
    }
  };
}

function linkTo({ number, html_url: url, state }: Listed): Link {
  return { number, url, state };
}
