import { clip } from "../../../core/text/words.js";
import { type Forge, ForgeError, type RequestNews, type RequestRef, type RequestText } from "../forge.js";
import { explainRefusal, type Repository, readRepository, requireWriteAccess } from "./access.js";
import { failedChecksOf } from "./checks.js";
import { type Client, isRefusal } from "./client.js";
import { inert } from "./inert.js";
import { Remarks } from "./remarks.js";

const MAX_TITLE = 256;
const MAX_BODY = 65_536;

export class GitHub implements Forge {
  readonly inert = inert;
  readonly #client: Client;
  readonly #remarks: Remarks;
  /** As GitHub has it, which is under another name if it has been moved. */
  #described: Repository | undefined;

  constructor(client: Client) {
    this.#client = client;
    this.#remarks = new Remarks(client);
  }

  async requireWriteAccess(): Promise<void> {
    try {
      this.#described = await readRepository(this.#client);
      await requireWriteAccess(this.#client, this.#described);
    } catch (error) {
      throw explainRefusal(error, this.#client.repository);
    }
  }

  async findRequest(branch: string): Promise<RequestRef | undefined> {
    const client = this.#client;
    this.#described ??= await readRepository(client);
    const head = `${this.#described.owner.login}:${branch}`;
    const listed = await client.ask(`look for a pull request from ${branch}`, (api) =>
      api.paginate("GET /repos/{owner}/{repo}/pulls", { ...client.paged, head, state: "all" }),
    );

    // The newest are first. An organisation may own a fork that has the same branch.
    const own = listed.filter(({ head, base }) => head.ref === branch && head.repo?.id === base.repo.id);
    const found = own.find(({ state }) => state === "open") ?? own[0];
    return found && { number: found.number, url: found.html_url };
  }

  async openRequest(branch: string, target: string, { title, body }: RequestText): Promise<RequestRef> {
    const client = this.#client;
    const fields = { head: branch, base: target, title: clip(title, MAX_TITLE), body: clip(body, MAX_BODY) };
    let found = await this.findRequest(branch);

    for (let retry = 1; !found; retry++) {
      try {
        const { data } = await client.ask(`open a pull request from ${branch}`, (api) =>
          api.request("POST /repos/{owner}/{repo}/pulls", {
            ...client.repo,
            ...fields,
            request: { retries: 0 },
          }),
        );
        return { number: data.number, url: data.html_url };
      } catch (error) {
        const exists = isRefusal(error, 422) && /already exists/i.test(error.message);
        if (!exists && !(error instanceof ForgeError && error.isPassing)) throw error;
        // It may have been opened all the same, and GitHub's lists can lag behind.
        const mayRetry = await client.pauseBefore(retry);
        found = await this.findRequest(branch);
        if (!found && !mayRetry) throw exists ? new ForgeError(error.message, { isPassing: true }) : error;
      }
    }
    return found;
  }

  async describeRequest(number: number, body: string): Promise<void> {
    const fields = { ...this.#client.repo, pull_number: number, body: clip(body, MAX_BODY) };
    await this.#client.ask(`describe pull request #${number}`, (api) =>
      api.request("PATCH /repos/{owner}/{repo}/pulls/{pull_number}", fields),
    );
  }

  async closeRequest(number: number, comment: string): Promise<void> {
    const client = this.#client;
    await client.ask(`close pull request #${number}`, (api) =>
      api.request("PATCH /repos/{owner}/{repo}/pulls/{pull_number}", {
        ...client.repo,
        pull_number: number,
        state: "closed",
      }),
    );
    // Once only, since a try whose reply was lost may have been posted.
    const fields = { ...client.repo, issue_number: number, body: comment, request: { retries: 0 } };
    await client.ask(`comment on pull request #${number}`, (api) =>
      api.request("POST /repos/{owner}/{repo}/issues/{issue_number}/comments", fields),
    );
  }

  async readRequest(number: number): Promise<RequestNews> {
    const client = this.#client;
    const { data } = await client.ask(`read pull request #${number}`, (api) =>
      api.request("GET /repos/{owner}/{repo}/pulls/{pull_number}", { ...client.repo, pull_number: number }),
    );
    const head = data.head.sha;
    const quiet = { head, hasConflict: false, failedChecks: [], remarks: [] };
    // Until it is merged, `merge_commit_sha` names a trial merge.
    if (data.merged) return { ...quiet, state: "merged", mergeCommit: data.merge_commit_sha ?? undefined };
    if (data.state === "closed") return { ...quiet, state: "closed" };

    return {
      state: "open",
      head,
      hasConflict: data.mergeable === false,
      failedChecks: await failedChecksOf(client, head),
      remarks: await this.#remarks.on(number),
    };
  }

  closing(issueUrl: string): string | undefined {
    const [, home, number] = /^https?:\/\/(.+)\/issues\/(\d+)$/.exec(issueUrl.toLowerCase()) ?? [];
    const homes = this.#client.hosts.map((host) => `${host}/${this.#client.repository}`);
    if (this.#described) homes.push(this.#described.html_url.replace(/^https?:\/\//, ""));
    return homes.some((own) => own.toLowerCase() === home) ? `Closes #${number}` : undefined;
  }
}
