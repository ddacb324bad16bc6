import {
  type ClientConnection,
  client,
  type InitializeResponse,
  type McpServer,
  PROTOCOL_VERSION,
  type RequestPermissionRequest,
  type RequestPermissionResponse,
  type Stream,
} from "@agentclientprotocol/sdk/unstable";
import type { Fields } from "../../../core/text/json.js";
import { fields, list, text } from "../../../transcripts/fields.js";
import { refusalOf } from "../permissions.js";
import type { Job } from "./bridge-types.js";
import { requestOf } from "./calls.js";
import { Fault } from "./frames.js";
import type { Recorder } from "./recorder.js";

/** How often a program that ends its turn at a refusal is told to go on. */
const MAX_NUDGES = 5;

/** The client's side of one session. The SDK answers any request that it does not handle with -32601. */
export class Conversation {
  readonly #job: Job;
  readonly #recorder: Recorder;
  readonly #connection: ClientConnection;
  #method = "initialize";
  #sessionId = "";
  #isCancelled = false;

  constructor(job: Job, stream: Stream, recorder: Recorder) {
    this.#job = job;
    this.#recorder = recorder;
    this.#connection = client({ name: "tx" })
      .onRequest("session/request_permission", ({ params }) => this.#permit(params))
      .onNotification("session/update", ({ params }) => {
        try {
          // What comes before the prompt is housekeeping, or a replay of the history.
          if (this.isOpen) recorder.update(params.update);
        } catch (error) {
          this.abort(error);
        }
      })
      .connect(stream);
  }

  /** The last request that was sent. */
  get method(): string {
    return this.#method;
  }

  get isOpen(): boolean {
    return this.#method === "session/prompt";
  }

  get isCancelled(): boolean {
    return this.#isCancelled;
  }

  /** Opens the session and takes one turn in it. Returns why that stopped. */
  async run(prompt: string): Promise<string> {
    const { instructions, resume, model } = this.#job;
    const session = await this.#open(await this.#initialize());
    if (model) await this.#choose(model, session);

    let stopReason = await this.#prompt(instructions && !resume ? `${instructions}\n\n${prompt}` : prompt);
    for (let nudges = 0; nudges < MAX_NUDGES && this.#recorder.refusal && !this.#isCancelled; nudges++)
      stopReason = await this.#prompt(`That was refused: ${this.#recorder.refusal}. Go on another way.`);
    // After a cancel, some programs say that the turn ended well.
    return this.#isCancelled ? "cancelled" : stopReason;
  }

  cancel(): void {
    this.#isCancelled = true;
    if (this.isOpen)
      this.#connection.agent.notify("session/cancel", { sessionId: this.#sessionId }).catch(() => {});
  }

  /** Makes `run` throw. */
  abort(error?: unknown): void {
    this.#connection.close(error);
  }

  async #initialize(): Promise<InitializeResponse["agentCapabilities"]> {
    const params = { protocolVersion: PROTOCOL_VERSION, clientCapabilities: {} };
    const { protocolVersion, agentCapabilities } = await this.#request("initialize", params);
    if (typeof protocolVersion !== "number") throw new Fault("does not speak ACP: it gave no version");
    if (protocolVersion !== PROTOCOL_VERSION)
      throw new Fault(`speaks version ${protocolVersion} of ACP, and tx speaks ${PROTOCOL_VERSION}`);
    return fields(agentCapabilities);
  }

  async #open(can: InitializeResponse["agentCapabilities"]): Promise<Fields> {
    const { resume, server } = this.#job;
    const params = { cwd: process.cwd(), mcpServers: server ? [serverOf(server)] : [] };
    if (resume && !can?.loadSession && !can?.sessionCapabilities?.resume)
      throw new Fault("cannot continue a session");

    const session = resume
      ? await this.#request(can?.loadSession ? "session/load" : "session/resume", {
          ...params,
          sessionId: resume,
        })
      : await this.#request("session/new", params);
    this.#sessionId = resume ?? text(session.sessionId);
    if (!this.#sessionId) throw new Fault("opened a session that has no id");
    this.#recorder.print({ type: "acp.session", id: this.#sessionId });
    return session;
  }

  /** Programs that offer no option for the model may still know the protocol's older way. */
  async #choose(model: string, { configOptions }: Fields): Promise<void> {
    const sessionId = this.#sessionId;
    const option = list(configOptions)
      .map(fields)
      .find(({ category }) => category === "model");
    if (!option) await this.#request("session/set_model", { sessionId, modelId: model });
    else if (option.currentValue !== model)
      await this.#request("session/set_config_option", { sessionId, configId: option.id, value: model });
  }

  async #prompt(words: string): Promise<string> {
    this.#recorder.prompted();
    const params = { sessionId: this.#sessionId, prompt: [{ type: "text", text: words }] };
    const { stopReason, usage } = await this.#request("session/prompt", params);
    this.#recorder.answered(usage);
    if (typeof stopReason !== "string") throw new Fault("ended its turn with no stop reason");
    return stopReason;
  }

  async #request(method: string, params: Fields): Promise<Fields> {
    this.#method = method;
    return fields(await this.#connection.agent.request(method, params));
  }

  /** An answer for good might be saved in the user's settings, so it is given only where there is no other. */
  #permit({ toolCall, options }: RequestPermissionRequest): RequestPermissionResponse {
    if (this.#isCancelled) return { outcome: { outcome: "cancelled" } };

    const call = this.#recorder.asked(toolCall);
    const offered = (kind: string) => options.find((option) => option.kind === kind);
    const allowing = offered("allow_once") ?? offered("allow_always");
    const refusal =
      refusalOf(requestOf(call), this.#job.policy) ?? (allowing ? undefined : "nobody is there to choose");
    if (refusal) this.#recorder.refused(call, refusal);

    const chosen = refusal ? offered("reject_once") : allowing;
    return {
      outcome: chosen ? { outcome: "selected", optionId: chosen.optionId } : { outcome: "cancelled" },
    };
  }
}

function serverOf({ command, args, envNames }: NonNullable<Job["server"]>): McpServer {
  const env = envNames.flatMap((name) => {
    const value = process.env[name];
    return value === undefined ? [] : { name, value };
  });
  return { name: "tx", command, args, env };
}
