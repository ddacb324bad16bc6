import { clip } from "../../../core/text/words.js";
import type { Remark } from "../forge.js";
import { type Client, isRefusal } from "./client.js";

const MAX_TEXT = 10_000;
/** Strangers can be many, and a 404 counts against the limit. Writers are asked about at every read. */
const STRANGER_MS = 10 * 60_000;

type Dated = Remark & { at: string };

/** Reads what those who may write to the repository have said of a request. */
export class Remarks {
  readonly #client: Client;
  #strangers = new Set<string>();
  #strangersSince = Date.now();

  constructor(client: Client) {
    this.#client = client;
  }

  async on(number: number): Promise<Remark[]> {
    const said = (await everythingOn(this.#client, number)).filter(
      ({ author, text, asksForChanges }) => author && (text.trim() || asksForChanges),
    );
    const writers = new Set<string>();
    for (const login of new Set(said.map(({ author }) => author)))
      if (await this.#mayWrite(login)) writers.add(login);

    return said
      .filter(({ author }) => writers.has(author))
      .sort((left, right) => Date.parse(left.at) - Date.parse(right.at))
      .map(({ at: _, ...remark }) => ({ ...remark, text: clip(remark.text, MAX_TEXT) }));
  }

  /** A comment's `author_association` will not do: a member or a collaborator may have leave only to read. */
  async #mayWrite(username: string): Promise<boolean> {
    if (Date.now() - this.#strangersSince > STRANGER_MS)
      [this.#strangers, this.#strangersSince] = [new Set(), Date.now()];
    if (this.#strangers.has(username)) return false;

    const client = this.#client;
    try {
      const { data } = await client.ask(`find out whether ${username} may write`, (api) =>
        api.request("GET /repos/{owner}/{repo}/collaborators/{username}/permission", {
          ...client.repo,
          username,
        }),
      );
      if (data.permission === "admin" || data.permission === "write") return true;
    } catch (error) {
      if (!isRefusal(error, 404)) throw error;
    }
    this.#strangers.add(username);
    return false;
  }
}

async function everythingOn(client: Client, number: number): Promise<Dated[]> {
  const pull = { ...client.paged, pull_number: number };
  // Reviews are read first, so none that asks for changes comes without its comments.
  const { reviews, onDiff, inConversation } = await client.ask(
    `read the reviews of #${number}`,
    async (api) => ({
      reviews: await api.paginate("GET /repos/{owner}/{repo}/pulls/{pull_number}/reviews", pull),
      onDiff: await api.paginate("GET /repos/{owner}/{repo}/pulls/{pull_number}/comments", pull),
      inConversation: await api.paginate("GET /repos/{owner}/{repo}/issues/{issue_number}/comments", {
        ...client.paged,
        issue_number: number,
      }),
    }),
  );

  // A token sees its own user's drafts.
  const submitted = reviews.filter(({ state }) => state !== "PENDING");
  const submittedAt = new Map(submitted.map(({ id, submitted_at: at }) => [id, at]));
  const withdrawnUpTo = new Map(
    submitted.flatMap(({ state, user }, index) =>
      state === "APPROVED" || state === "DISMISSED" ? [[user?.login, index] as const] : [],
    ),
  );
  const remark = (kind: string, { id, user, body }: Said, at = ""): Dated => ({
    id: `${kind}-${id}`,
    author: user?.login ?? "",
    text: body ?? "",
    asksForChanges: false,
    at,
  });

  return [
    ...submitted.map((review, index) => ({
      ...remark("review", review, review.submitted_at),
      asksForChanges:
        review.state === "CHANGES_REQUESTED" && index > (withdrawnUpTo.get(review.user?.login) ?? -1),
    })),
    ...onDiff
      .filter(({ pull_request_review_id: review }) => review === null || submittedAt.has(review))
      .map((comment) => ({
        ...remark(
          "diff",
          comment,
          submittedAt.get(comment.pull_request_review_id ?? 0) ?? comment.created_at,
        ),
        // One on a line that has since changed has only the original, and one on a whole file has neither.
        place: [comment.path, comment.line ?? comment.original_line].filter(Boolean).join(":"),
      })),
    ...inConversation.map((comment) => remark("comment", comment, comment.created_at)),
  ];
}

interface Said {
  id: number | bigint;
  /** Null once the account is deleted. */
  user: { login: string } | null;
  body?: string;
}
