import { STDOUT, terminalOf } from "./output.js";
import { fit, type Line, type Span, textOf, tone, widthOf } from "./text.js";

const GAP = 2;
const LEAST_LAST_COLUMN = 16;

export interface TableOptions {
  header?: string[];
  /** The columns to align to the right. */
  right?: number[];
  indent?: string;
}

/** Aligns cells in columns, dropping any that is empty. On a terminal the last is cut to fit the screen. */
export function table(rows: Span[][], { header, right = [], indent = "" }: TableOptions = {}): Line[] {
  const all = header ? [header.map((name) => tone("dim", name.toUpperCase())), ...rows] : rows;
  const count = all.reduce((most, row) => Math.max(most, row.length), 0);
  const cellWidth = (row: Span[], column: number): number => widthOf(textOf(row[column] ?? ""));

  const columns = Array.from({ length: count }, (_, column) => column)
    .filter((column) => rows.some((row) => textOf(row[column] ?? "") !== ""))
    .map((column) => ({
      column,
      width: all.reduce((most, row) => Math.max(most, cellWidth(row, column)), 0),
    }));
  const before = columns.slice(0, -1).reduce((sum, { width }) => sum + width + GAP, indent.length);
  const room = Math.max(LEAST_LAST_COLUMN, (terminalOf(STDOUT)?.columns || Infinity) - before);

  return all.map((row) => [
    indent,
    ...columns.flatMap(({ column, width }, index): Span[] => {
      const cell = row[column] ?? "";
      const isLast = index === columns.length - 1;
      if (isLast && !right.includes(column)) return [fit(cell, room)];

      const padding = " ".repeat(width - cellWidth(row, column));
      return [...(right.includes(column) ? [padding, cell] : [cell, padding]), " ".repeat(GAP)];
    }),
  ]);
}

/** Names beside their values, leaving out those with none. Values are never cut. */
export function facts(entries: Array<[name: string, value: Line | null | undefined | false]>): Line[] {
  const shown = entries.filter(([, value]) => value);
  const width = Math.max(...shown.map(([name]) => name.length));
  return shown.map(([name, value]) => ["  ", tone("dim", name.padEnd(width + GAP)), ...[value || ""].flat()]);
}
