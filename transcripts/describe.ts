import { oneLine } from "../core/text/words.js";
import { fields, stringify, text } from "./fields.js";

/** The arguments that say most about a call, in order of preference. */
const TELLING = [
  "command",
  "file_path",
  "path",
  "pattern",
  "url",
  "query",
  "summary",
  "title",
  "description",
];

/** A tool call on one line: `Bash: npm test`. */
export function describeCall(call: { name: string; input: unknown }): string {
  const input = fields(call.input);
  const telling = TELLING.find((key) => text(input[key]));
  const detail = telling ? text(input[telling]) : text(call.input) || stringify(call.input);
  return oneLine(detail && detail !== "{}" ? `${call.name}: ${detail}` : call.name, 200);
}
