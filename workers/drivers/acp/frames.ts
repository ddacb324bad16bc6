import type { Readable, Writable } from "node:stream";
import { type AnyMessage, DEFAULT_MAX_MESSAGE_BYTES, type Stream } from "@agentclientprotocol/sdk/unstable";
import { isFields, tryJson } from "../../../core/text/json.js";
import { oneLine } from "../../../core/text/words.js";

/** Some programs log a little on stdout. */
const MAX_STRAYS_IN_A_ROW = 100;
const MAX_UNREAD_ANSWERS = 1000;
const NEWLINE = 0x0a;

/** What a program did that ends its turn, worded to follow its name. */
export class Fault extends Error {}

/**
 * Joins the SDK to a program's pipes. Its own `ndJsonStream` reads ahead without limit, and passes over
 * broken frames in silence.
 */
export function frameStream(stdin: Writable, stdout: Readable, onStray: (line: string) => void): Stream {
  const messages = messagesIn(linesOf(stdout), onStray);
  let unread = 0;

  return {
    readable: new ReadableStream(
      {
        async pull(controller) {
          const { done, value } = await messages.next();
          if (done) controller.close();
          else controller.enqueue(value);
        },
      },
      // With nothing read ahead, every message is handled before a fault that follows it.
      { highWaterMark: 0 },
    ),
    writable: new WritableStream({
      write(message) {
        if (++unread > MAX_UNREAD_ANSWERS) throw new Fault("sent request after request, and read no answer");
        stdin.write(`${JSON.stringify(message)}\n`, () => unread--);
      },
    }),
  };
}

async function* messagesIn(
  lines: AsyncIterable<string>,
  onStray: (line: string) => void,
): AsyncGenerator<AnyMessage, undefined> {
  let strays = 0;
  for await (const line of lines) {
    const value = line.trimStart().startsWith("{") ? tryJson(line) : undefined;
    if (isFields(value) && value.jsonrpc === "2.0") {
      strays = 0;
      yield value as AnyMessage;
      continue;
    }

    // It may have been the answer that the bridge is waiting for.
    if (/"jsonrpc" ?:/.test(line)) throw new Fault(`sent a broken frame: ${oneLine(line, 200)}`);
    if (++strays > MAX_STRAYS_IN_A_ROW)
      throw new Fault(`does not speak ACP: it printed line after line like "${oneLine(line, 200)}"`);
    if (line.trim() !== "") onStray(line);
  }
}

async function* linesOf(stdout: Readable): AsyncGenerator<string> {
  let parts: Buffer[] = [];
  let bytes = 0;

  for await (const chunk of stdout as AsyncIterable<Buffer>) {
    let from = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, from)) {
      yield Buffer.concat([...parts, chunk.subarray(from, end)]).toString();
      [parts, bytes, from] = [[], 0, end + 1];
    }

    parts.push(chunk.subarray(from));
    bytes += chunk.length - from;
    if (bytes > DEFAULT_MAX_MESSAGE_BYTES)
      throw new Fault(`sent a frame of more than ${DEFAULT_MAX_MESSAGE_BYTES / 1024 ** 2} MiB`);
  }
  if (bytes > 0) yield Buffer.concat(parts).toString();
}
