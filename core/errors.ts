/** Every code that an error of tx can carry. Programs may rely on these. */
export type ErrorCode =
  | "not_found"
  | "invalid_input"
  | "invalid_config"
  | "ambiguous_id"
  | "cycle"
  | "already_claimed"
  | "claim_lost"
  | "invalid_state"
  | "forbidden"
  | "unauthorized"
  | "unreachable"
  | "database_busy"
  | "disk_full"
  | "database_error"
  | "agent_unavailable"
  | "model_unavailable"
  | "git_error"
  | "setup_failed"
  | "target_red"
  | "internal";

/** The base of all errors that tx raises on purpose: a cause in words, and what to do about it. */
export class TxError extends Error {
  override readonly name: string = "TxError";
  readonly code: ErrorCode;
  readonly hint: string;

  constructor(code: ErrorCode, message: string, hint: string) {
    super(message);
    this.code = code;
    this.hint = hint;
  }

  toJSON(): { code: ErrorCode; message: string; hint: string } {
    return { code: this.code, message: this.message, hint: this.hint };
  }
}

/** The thing named does not exist. The CLI exits with 2. */
export class NotFoundError extends TxError {
  override readonly name = "NotFoundError";

  constructor(message: string, hint: string) {
    super("not_found", message, hint);
  }
}

/** The input could never be accepted, whatever the state. */
export class ValidationError extends TxError {
  override readonly name = "ValidationError";

  constructor(
    message: string,
    hint: string,
    code: "invalid_input" | "invalid_config" | "ambiguous_id" = "invalid_input",
  ) {
    super(code, message, hint);
  }
}

/** The input is well formed, but the present state does not allow it. */
export class ConflictError extends TxError {
  override readonly name = "ConflictError";

  constructor(
    message: string,
    hint: string,
    code: "cycle" | "already_claimed" | "claim_lost" | "invalid_state" = "invalid_state",
  ) {
    super(code, message, hint);
  }
}

/** Another caller could do this, but this one may not. */
export class ForbiddenError extends TxError {
  override readonly name = "ForbiddenError";

  constructor(message: string, hint: string) {
    super("forbidden", message, hint);
  }
}

/** The database could not be read or written. Nothing was changed. */
export class StoreError extends TxError {
  override readonly name = "StoreError";
}

/** The connection broke as a write was being committed, and has not come back to say whether it was. */
export class UncertainWriteError extends StoreError {
  /** Finds out, and does the write only if it was lost. */
  readonly resume: () => Promise<unknown>;

  constructor(cause: TxError, resume: () => Promise<unknown>) {
    super(
      cause.code,
      `${cause.message}; the last change may or may not have been saved`,
      "look before repeating it",
    );
    this.resume = resume;
  }
}

/** The error that `toJSON` came from, for one that has crossed a thread or a network. */
export function reviveError({ code, message, hint }: ReturnType<TxError["toJSON"]>): TxError {
  switch (code) {
    case "not_found":
      return new NotFoundError(message, hint);
    case "invalid_input":
    case "invalid_config":
    case "ambiguous_id":
      return new ValidationError(message, hint, code);
    case "cycle":
    case "already_claimed":
    case "claim_lost":
    case "invalid_state":
      return new ConflictError(message, hint, code);
    case "forbidden":
      return new ForbiddenError(message, hint);
    case "database_busy":
    case "disk_full":
    case "database_error":
    case "unreachable":
      return new StoreError(code, message, hint);
    default:
      return new TxError(code, message, hint);
  }
}

/** Whether the same call can succeed later, once a lock is lifted, space is freed or the server is back. */
export function isOutage(error: unknown): error is TxError {
  return error instanceof TxError && ["database_busy", "disk_full", "unreachable"].includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Why `fetch` failed. Its own message says only that it did. */
export function fetchFailureOf(error: unknown): string {
  return messageOf((error instanceof Error && error.cause) || error) || messageOf(error);
}

/** The `code` of a system or driver error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}

/** Gives any failure the shape that the doors report. */
export function toTxError(error: unknown): TxError {
  if (error instanceof TxError) return error;
  if (systemCode(error) === "ENOSPC") {
    return new TxError("disk_full", "the disk is full", "free some space and try again");
  }
  const hint = systemCode(error)
    ? "check that the path exists and that you may use it"
    : "this is a bug in tx; set TX_DEBUG=1 to see where it happened";
  return Object.assign(new TxError("internal", messageOf(error), hint), { cause: error });
}
