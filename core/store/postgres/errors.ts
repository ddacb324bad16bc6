import { messageOf, StoreError, systemCode } from "../../errors.js";

/** The connection is gone: an error of the socket, the driver's own, or the server's notice that it is closing. */
export function isLost(error: unknown): boolean {
  const { severity } = error as { severity?: string };
  return !severity || /^(08|57P|25P0[34]|53300)/.test(systemCode(error) ?? "");
}

/** Puts an error of the driver in tx's words. The URL has no password in it. */
export function explain(error: unknown, url: string): unknown {
  const code = systemCode(error) ?? "";
  const said = messageOf(error) || code;
  const refusal = (problem: string, hint: string): StoreError =>
    new StoreError("database_error", `cannot use ${url}: ${problem}`, hint);

  if (/pg_hba/.test(said) && !/password/.test(said))
    return refusal(said, "check the user, sslmode and sslrootcert against the server's pg_hba.conf");
  if (code.startsWith("28") || /^SASL|password/.test(said)) {
    const problem = /must be a (non-empty )?string/.test(said)
      ? "it wants a password, and none was given"
      : said;
    return refusal(problem, "check the user and the password in TX_DB");
  }
  if (code === "3D000") return refusal(said, "create it with `createdb`, or correct the URL");
  if (code === "42501") return refusal(said, "the user must own tx's schema, or be allowed to create it");
  // For a moment after a failover, the name can still lead to the old primary.
  if (code === "25006")
    return new StoreError("unreachable", `${url} is read-only`, "name the primary server");
  if (/SSL|certificate/.test(said)) return refusal(said, "check sslmode and sslrootcert in the URL");
  if (code === "54000") return refusal(said, "a name, an id or a path is too long for PostgreSQL to index");

  if (code === "53100")
    return new StoreError(
      "disk_full",
      `cannot write ${url}: its disk is full`,
      "free some space; nothing was lost",
    );
  // A deadlock, a failure to serialise, or a lock that was not had in time.
  if (/^(40001|40P01|55P03)$/.test(code)) {
    const hint = "close the program that holds it, or wait for it to finish";
    return new StoreError("database_busy", `the database ${url} is locked by another program`, hint);
  }
  if (!isLost(error)) return error;
  const hint = "check the host and the port, and that PostgreSQL is running there";
  return new StoreError("unreachable", `cannot reach ${url}: ${said}`, hint);
}
