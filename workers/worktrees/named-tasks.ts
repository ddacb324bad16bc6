import { looseCommit } from "../git/loose.js";
import type { Repository } from "../git/repository.js";
import { signedLog } from "./signature.js";

/** A longer way is quicker for git. */
const MAX_STEPS = 50;

/**
 * The tasks that a branch's commits name. Searching the history for each task would take longer with each
 * that lands, so a commit is read once. One that has since left the branch still counts.
 */
export class NamedTasks {
  readonly #ids = new Set<string>();
  /** Every commit behind this tip, and no older than this time, has been read. */
  #read: { tip: string; since: number } | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** False only if no commit behind a tip, and no older than a time, names the task. */
  async mayHave(repository: Repository, taskId: string, tip: string, since: number): Promise<boolean> {
    const reading = this.#turn.then(() => this.#catchUp(repository, tip, since));
    this.#turn = reading.catch(() => {});
    await reading;
    return this.#ids.has(taskId);
  }

  async #catchUp(repository: Repository, tip: string, wanted: number): Promise<void> {
    const last = this.#read && this.#read.since <= wanted ? this.#read : undefined;
    const since = last?.since ?? wanted;
    const messages =
      (last && looseMessages(repository, tip, last.tip)) ??
      (await repository.git.list([
        ...signedLog("", since),
        "--format=%B",
        "--ignore-missing",
        tip,
        ...(last ? [`^${last.tip}`] : []),
        "--",
      ]));

    for (const message of messages)
      for (const [, id = ""] of message.matchAll(/^Tx-Task: (.*)$/gm)) this.#ids.add(id);
    this.#read = { tip, since };
  }
}

/** Those of the commits from a tip back to an earlier one, if they are few, loose and in one line. */
function looseMessages({ commonDir }: Repository, tip: string, earlier: string): string[] | undefined {
  const messages: string[] = [];
  for (let id = tip; id !== earlier; ) {
    const commit = looseCommit(commonDir, id);
    if (commit?.parents.length !== 1 || messages.length === MAX_STEPS) return undefined;
    messages.push(commit.message);
    id = commit.parents[0] as string;
  }
  return messages;
}
