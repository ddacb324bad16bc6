import { callerOf } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import { locateProject } from "../../core/project/locate.js";
import { suggest } from "../../core/text/words.js";
import { Workspace } from "../../core/workspace.js";
import { type Methods, methodsFor } from "./methods.js";
import { sendOverHttp } from "./remote.js";
import { rememberSend, type Send, sendTo } from "./send.js";
import { type TracingClient, tracingClient } from "./tracing.js";

export interface ClientOptions {
  /** A SQLite file or a `postgres://` URL. Default: `TX_DB`, else the nearest project's. The first write creates it. */
  dbPath?: string;
  /** Where to look for the project from. Default: the process's own directory. */
  cwd?: string;
  /** The address of a `tx serve`, in place of a database. */
  apiUrl?: string;
  /** Its token. Default: `TX_API_KEY`. */
  apiKey?: string;
  /** Who is calling. Default `agent`, which it always is inside a run. */
  actor?: "agent" | "human";
  /** @internal The way to a supervisor's own store, for a client that speaks for one of its runs. */
  send?: Send;
}

export interface TxClient extends Methods {}

/** Everything that the CLI can do to a project's state, as methods. Errors are `TxError`s. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor assigns them all
export class TxClient {
  readonly tracing: TracingClient;
  readonly #owned: Workspace | undefined;

  constructor(options: ClientOptions = {}) {
    const { dbPath, cwd, apiUrl, apiKey = process.env.TX_API_KEY, actor, send: lent, ...unknown } = options;
    for (const key of Object.keys(unknown)) {
      throw new ValidationError(
        `unknown option "${key}"`,
        suggest(key, ["dbPath", "cwd", "apiUrl", "apiKey", "actor"]),
      );
    }

    if (dbPath && apiUrl) throw new ValidationError("both dbPath and apiUrl are given", "choose one");

    this.#owned = lent || apiUrl !== undefined ? undefined : new Workspace(locateProject(dbPath, cwd));
    const caller = callerOf({ human: actor === "human", runId: process.env.TX_RUN_ID });
    const send =
      lent ?? (this.#owned ? sendTo(this.#owned, caller) : sendOverHttp(apiUrl ?? "", apiKey, caller));
    rememberSend(this, send);

    Object.assign(this, methodsFor(send));
    this.tracing = tracingClient(send);
  }

  /** Finishes what is pending and closes the database. An open client does not keep a process alive. */
  async close(): Promise<void> {
    await this.#owned?.close();
  }
}
