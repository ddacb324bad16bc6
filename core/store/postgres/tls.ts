import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { type ConnectionOptions, checkServerIdentity, type PeerCertificate } from "node:tls";
import { messageOf, systemCode, ValidationError } from "../../errors.js";
import { isSocket, type Settings } from "./settings.js";

// What `sslmode` means to libpq. To the driver, every mode but `disable` means `verify-full`.

export type Transport = "plain" | "tls";

/** What each mode tries, in order. */
const MODES = new Map<string, readonly Transport[]>([
  ["disable", ["plain"]],
  ["allow", ["plain", "tls"]],
  ["prefer", ["tls", "plain"]],
  ["require", ["tls"]],
  ["verify-ca", ["tls"]],
  ["verify-full", ["tls"]],
]);

const NOT_OFFERED = /does not support SSL|error establishing an SSL/;

export function transportsOf(settings: Settings): readonly Transport[] {
  const mode = modeOf(settings);
  const transports = MODES.get(mode);
  if (!transports)
    throw new ValidationError(`there is no sslmode "${mode}"`, `use one of ${[...MODES.keys()].join(", ")}`);
  if (settings.sslrootcert === "system" && mode !== "verify-full")
    throw new ValidationError(`sslmode=${mode} is too weak for sslrootcert=system`, "use verify-full");
  return isSocket(settings) ? ["plain"] : transports;
}

/** Connects by the first transport that is not turned down. A server that is out of reach is not tried again. */
export async function negotiate<Client>(
  transports: readonly Transport[],
  connect: (transport: Transport) => Promise<Client>,
): Promise<Client> {
  const failures: unknown[] = [];
  for (const transport of transports) {
    try {
      return await connect(transport);
    } catch (error) {
      if (error instanceof ValidationError) throw error;
      failures.push(error);
      if (!isDenied(error) && !/SSL|TLS|certificate/.test(messageOf(error))) break;
    }
  }

  const telling = failures.filter((error) => !NOT_OFFERED.test(messageOf(error)));
  const last = telling.at(-1) ?? failures[0];
  if (!isDenied(last)) throw last;
  // A server that takes only one transport denies the other, which says nothing of why the first failed.
  throw Object.assign(last as Error, { message: [...new Set(telling.map(messageOf))].join("; ") });
}

/** Reads the certificates as they are now, since they may be renewed while a swarm runs. */
export function tlsOptions(settings: Settings): ConnectionOptions {
  const mode = modeOf(settings);
  const read = (name: string, usual: string): string | undefined => {
    const path = settings[name] ?? join(homedir(), ".postgresql", usual);
    try {
      return settings[name] || existsSync(path) ? readFileSync(path, "utf8") : undefined;
    } catch (error) {
      throw new ValidationError(`${name} cannot be read: ${messageOf(error)}`, "correct its path");
    }
  };

  const ca = settings.sslrootcert === "system" ? undefined : read("sslrootcert", "root.crt");
  if (mode === "verify-ca" && ca === undefined)
    throw new ValidationError(
      "sslmode=verify-ca needs a root certificate",
      "name it with sslrootcert, or put it in ~/.postgresql/root.crt",
    );
  const cert = read("sslcert", "postgresql.crt");
  return {
    ca,
    crl: ca && read("sslcrl", "root.crl"),
    cert,
    key: cert && read("sslkey", "postgresql.key"),
    // In any mode, a root certificate that is there is used.
    rejectUnauthorized: ca !== undefined || mode === "verify-full",
    checkServerIdentity: mode === "verify-full" ? checkName : () => undefined,
  };
}

/** `no-verify` is the driver's own word. */
function modeOf({ sslmode, sslrootcert }: Settings): string {
  return sslmode?.replace(/^no-verify$/, "require") ?? (sslrootcert === "system" ? "verify-full" : "prefer");
}

/** Unlike Node, libpq takes an address as the common name, if the certificate lists no other. */
function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  const isNamed = certificate.subject?.CN === host && !certificate.subjectaltname;
  return isNamed ? undefined : checkServerIdentity(host, certificate);
}

function isDenied(error: unknown): boolean {
  return systemCode(error)?.startsWith("28") === true;
}
