import type { IncomingMessage } from "node:http";
import type { Caller } from "../../core/caller.js";
import { messageOf, reviveError, systemCode, TxError, ValidationError } from "../../core/errors.js";
import { isFields, tryJson } from "../../core/text/json.js";
import { oneLine } from "../../core/text/words.js";
import type { Send } from "./send.js";

/** @internal Performs operations on a `tx serve`. Not with fetch, which gives up on a wait after five minutes. */
export function sendOverHttp(apiUrl: string, apiKey: string | undefined, { actor, runId }: Caller): Send {
  if (!/^https?:\/\/[^@]+$/i.test(apiUrl) || !URL.canParse(apiUrl))
    throw new ValidationError(
      "apiUrl must be an http or https address with no password in it",
      "such as http://127.0.0.1:3456; give a token as apiKey",
    );
  const headers = {
    "content-type": "application/json",
    "x-tx-actor": actor,
    ...(runId && { "x-tx-run": runId }),
    ...(apiKey && { authorization: `Bearer ${apiKey}` }),
  };

  return async ({ name }, input, signal) => {
    const url = new URL(`${apiUrl.replace(/\/+$/, "")}/api/operations/${name}`);
    const body = encode(input);
    const { request } = url.protocol === "https:" ? await import("node:https") : await import("node:http");

    const [status, text] = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { method: "POST", headers, signal }, resolve).on("error", reject).end(body);
    })
      .then(
        async (response) =>
          [response.statusCode, Buffer.concat(await response.toArray()).toString()] as const,
      )
      .catch((error: unknown) => {
        const hint = "start it with `tx serve`; if it was cut off in a write, look before you repeat that";
        throw new TxError(
          "unreachable",
          `the server at ${url.origin} did not answer: ${messageOf(error) || systemCode(error)}`,
          hint,
        );
      });

    const answer = tryJson(text);
    if (status === 200 && answer !== undefined) return answer as never;
    if (isFields(answer) && isFields(answer.error))
      throw reviveError(answer.error as ReturnType<TxError["toJSON"]>);
    throw new TxError(
      "unreachable",
      `${url.origin} did not answer as tx would: HTTP ${status} ${oneLine(text, 100)}`,
      "check apiUrl",
    );
  };
}

/** JSON would turn NaN into null, which clears a field. As text it is refused, as it would be here. */
function encode(input: unknown): string {
  try {
    return JSON.stringify(input, (_, value) =>
      typeof value === "number" && !Number.isFinite(value) ? String(value) : value,
    );
  } catch (error) {
    throw new ValidationError(`the input cannot be sent as JSON: ${messageOf(error)}`, "give plain data");
  }
}
