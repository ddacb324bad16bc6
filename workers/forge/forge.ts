/** A service that holds a repository's pull requests. */
export interface Forge {
  /** Throws a `TxError` unless its token may push and open requests. */
  requireWriteAccess(): Promise<void>;
  /** The request from a branch, in any state. */
  findRequest(branch: string): Promise<RequestRef | undefined>;
  /** Opens one, unless the branch has one already, as it may after a reply was lost. */
  openRequest(branch: string, target: string, text: RequestText): Promise<RequestRef>;
  /** Leaves the title, which a person may have changed. */
  describeRequest(number: number, body: string): Promise<void>;
  readRequest(number: number): Promise<RequestNews>;
  closeRequest(number: number, comment: string): Promise<void>;
  /** Text as it may stand in a title, a body or a commit's message: it mentions nobody and closes nothing. */
  inert(text: string): string;
  /** The line of a body that closes an issue when the request is merged, if this is the address of one of its own. */
  closing(issueUrl: string): string | undefined;
}

export interface RequestText {
  title: string;
  body: string;
}

export interface RequestRef {
  number: number;
  url: string;
}

/** How a request stands. Only an open one has conflicts, failed checks or remarks. */
export interface RequestNews {
  state: "open" | "merged" | "closed";
  /** The commit at the tip of its branch. */
  head: string;
  /** The commit that the target has it in, once it is merged. */
  mergeCommit?: string;
  /** False too while the forge has yet to find out. */
  hasConflict: boolean;
  /** Of its head. One that has passed since it failed is not among them. */
  failedChecks: FailedCheck[];
  /** Only from those who may write to the repository, oldest first. */
  remarks: Remark[];
}

export interface FailedCheck {
  /** The same for the same failure, and another when the check is run again. */
  id: string;
  name: string;
  /** What the forge has of its output, within a bound. */
  output: string;
  url?: string;
}

export interface Remark {
  id: string;
  author: string;
  text: string;
  /** `path:line`, for one on the diff. */
  place?: string;
  /** It is a review that asks for changes, which its author has not since withdrawn. */
  asksForChanges: boolean;
}

/** The forge did not do as it was asked. Its message holds no token. */
export class ForgeError extends Error {
  /** A limit, an outage or a lost reply, and so worth trying again. */
  readonly isPassing: boolean;
  /** When a limit ends, if it says. */
  readonly retryAt: number | undefined;

  constructor(message: string, { isPassing, retryAt }: { isPassing: boolean; retryAt?: number }) {
    super(message);
    this.isPassing = isPassing;
    this.retryAt = retryAt;
  }
}
