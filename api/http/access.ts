import { timingSafeEqual } from "node:crypto";
import { isIPv4 } from "node:net";
import type { MiddlewareHandler } from "hono";
import { ForbiddenError, TxError } from "../../core/errors.js";
import { sha256 } from "../../core/text/hash.js";

// This API can set commands that workers run, so it is guarded as a shell would be.

export function isLoopback(host: string): boolean {
  const name = host.toLowerCase().replace(/^\[|\]$/g, "");
  return name === "localhost" || name === "::1" || (isIPv4(name) && name.startsWith("127."));
}

/**
 * Refuses what a web page elsewhere could make the user's browser send. Its name may have been pointed at this
 * machine, so on loopback the Host has to be loopback too.
 */
export function ownPagesOnly(isOnLoopback: boolean): MiddlewareHandler {
  return async ({ req }, next) => {
    const host = req.header("host")?.toLowerCase() ?? "";
    if (isOnLoopback && !isLoopback(host.replace(/:\d+$/, "")))
      throw new ForbiddenError(
        `the Host "${host}" is not this machine's`,
        "use localhost or 127.0.0.1; a proxy must send one of those",
      );

    const origin = req.header("origin")?.toLowerCase();
    const isForeign = origin !== undefined && origin.replace(/^https?:\/\//, "") !== host;
    // An image or a link sends no Origin. A link to the dashboard is fine, and one into the API is not.
    const isCrossSite =
      /^(cross|same)-site$/.test(req.header("sec-fetch-site") ?? "") && /^\/(api|mcp)\b/.test(req.path);
    if (isForeign || isCrossSite)
      throw new ForbiddenError(
        "requests from another site's page are refused",
        "call tx from its own dashboard, or from a program",
      );
    await next();
  };
}

export function requireToken(token: string | undefined): MiddlewareHandler {
  const digest = (text: string): Buffer => Buffer.from(sha256(text));
  return async ({ req }, next) => {
    const [, given = ""] = /^Bearer +(.+)$/i.exec(req.header("authorization") ?? "") ?? [];
    if (token && !timingSafeEqual(digest(given), digest(token)))
      throw new TxError(
        "unauthorized",
        given ? "the token is wrong" : "this server needs a token",
        "send its TX_API_KEY as `Authorization: Bearer TOKEN`",
      );
    await next();
  };
}
