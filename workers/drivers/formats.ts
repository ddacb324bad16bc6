import { type Format, TEXT } from "../../transcripts/event.js";
import { JSONL } from "../../transcripts/jsonl.js";
import { DRIVERS } from "./list.js";

/** Every way to read a transcript, from the most particular to the least. */
export const FORMATS: readonly Format[] = [...new Set(DRIVERS.map(({ format }) => format)), JSONL, TEXT];

export function formatNamed(name: string | null | undefined): Format | undefined {
  return FORMATS.find((format) => format.name === name);
}
