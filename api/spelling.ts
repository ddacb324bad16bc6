import type { Fields } from "../core/text/json.js";
import type { Workspace } from "../core/workspace.js";
import type { InputSchema } from "./json-schema.js";
import type { Call } from "./operation.js";

/** What a declaration tells the doors. */
export interface Spelling<Output> {
  /** The key that a list goes under, since the replies of REST and MCP are objects. */
  listKey?: string;
  /** Such as `GET /tasks/:id`, under `/api`. A path's parameters have the names of inputs. */
  route: RouteSpelling<Output> | RouteSpelling<Output>[];
  /** Without this, MCP does not offer it. */
  tool?: ToolSpelling<Output>;
  /** Where `TxClient` has it, if not under its name. */
  method?: string;
  /** Makes inputs of its method's first arguments. Any that it does not name are given in an object after those. */
  positional?(...args: never): object;
  /** A run may call it from a sandbox. Only for one that reads no file, and runs no program, that the caller names. */
  fromSandbox?: boolean;
  /** For one that takes a path, or reads one that a request could have set: a rule from `http/confine.ts`. */
  overHttp?: Rule;
}

/** Sees the checked input of a call from the network, and throws to refuse it. */
export type Rule = (input: Fields, workspace: Workspace) => void | Promise<void>;

type RouteSpelling<Output> =
  | string
  | {
      at: string;
      /** For one that creates something. */
      status?: 201;
      /** The key that the result goes under, in place of `listKey`. */
      key?: string;
      /** What is said beside that. */
      more?(output: Output, input: Fields): Fields;
      /** The result is an artifact, and is sent as the file that it is. */
      isFile?: boolean;
    };

export interface ToolSpelling<Output> extends Offer {
  name: string;
  /** What `--tools` calls it and its like. */
  group: string;
  /** It is listed by default, though its group is not. */
  isListed?: boolean;
  /** The readable block of the reply. Default: the result's plain fields. */
  readable?(output: Output): string;
  defaults?: Fields;
  adapter?: Adapter;
  /** For a result that holds a file. */
  present?(output: Output): Presented;
  /** A run is offered it, with these differences. */
  inRun?: Offer;
  /** The same for a run that judges another's work, whose server is given the group `reviews`. */
  inReview?: Offer;
}

interface Offer {
  /** In place of its operation's. */
  description?: string;
  /** The only inputs that it takes, where that is not all of them. */
  only?: readonly string[];
  /** The input that is the run's own task when it is left out. */
  ownTask?: string;
}

/** Offers other inputs than the operation's, and makes those from them in the server's own process. */
export interface Adapter {
  schema: InputSchema;
  adapt(input: Fields, call: Call): Promise<Fields>;
}

/** What a reply's JSON block has in place of the result, and any image to follow that. */
export interface Presented {
  data: unknown;
  image?: { type: "image"; mimeType: string; data: string };
}
