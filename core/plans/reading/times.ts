import { ValidationError } from "../../errors.js";
import * as read from "../../sync/values.js";
import { parseTaskTime, TIME_FIELDS, type TimeField } from "../../tasks/times.js";
import { iso } from "../../time.js";

// A plan's times stay as they are written until they are stored, so that importing `2h` again moves nothing.

export function timeText(field: TimeField): read.Reader<string> {
  return (value, name) => {
    const text = read.text(value, name).trim();
    try {
      parseTaskTime(field, text, Date.now());
      return text;
    } catch (error) {
      throw error instanceof ValidationError ? new read.Flaw(`${error.message}; ${error.hint}`) : error;
    }
  };
}

/** The value of an item's field as a task has it. */
export function withTimeResolved(name: string, value: unknown, now: number): unknown {
  const field = TIME_FIELDS.find((known) => known === name);
  return field && typeof value === "string" ? iso(parseTaskTime(field, value, now)) : value;
}
