import { connect, type Socket } from "node:net";
import { reviveError, TxError, toTxError } from "../../core/errors.js";
import { toJson, tryJson } from "../../core/text/json.js";
import { fields, text } from "../../transcripts/fields.js";
import type { Enclosure } from "./enclosure.js";

// How `tx` in a sandbox reaches its supervisor. A connection carries one line of JSON each way.

const MAX_REQUEST_BYTES = 20 * 1024 * 1024;

/** Answers one call. */
export function serveCalls(connection: Socket, perform: NonNullable<Enclosure["perform"]>): void {
  const hangUp = new AbortController();
  const chunks: Buffer[] = [];
  for (const event of ["end", "close"]) connection.on(event, () => hangUp.abort());

  connection.on("data", function take(chunk: Buffer) {
    chunks.push(chunk);
    if (connection.bytesRead > MAX_REQUEST_BYTES) connection.destroy();
    if (!chunk.includes("\n")) return;

    connection.off("data", take);
    const { operation, input } = fields(tryJson(Buffer.concat(chunks).toString()));
    void perform(text(operation), input, hangUp.signal)
      .then((output) => toJson({ output }))
      .catch((error: unknown) => toJson({ error: toTxError(error).toJSON() }))
      .then((reply) => connection.end(reply));
  });
}

export async function callSupervisor(
  path: string,
  operation: string,
  input: unknown,
  signal?: AbortSignal,
): Promise<unknown> {
  const connection = connect(path);
  connection.write(`${JSON.stringify({ operation, input })}\n`);
  // That ends a wait, and anything else is still answered.
  const hangUp = (): unknown => connection.end();
  if (signal?.aborted) hangUp();
  signal?.addEventListener("abort", hangUp);
  const chunks: Buffer[] = await connection.toArray().catch(() => []);

  const reply = tryJson(Buffer.concat(chunks).toString());
  if (!reply)
    throw new TxError(
      "unreachable",
      "this run's supervisor does not answer",
      "end your turn; the task will be taken up again",
    );
  const { output, error } = fields(reply);
  if (error) throw reviveError(error as ReturnType<TxError["toJSON"]>);
  return output;
}
