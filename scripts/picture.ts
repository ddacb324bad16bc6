// Runs the demo in a real terminal, and draws one frame of its live view as SVG.
// Arguments: the file, and the terminal's width.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { IBufferCell, IBufferLine } from "@xterm/headless";
import { spawn } from "node-pty";

const { Terminal }: typeof import("@xterm/headless") = createRequire(import.meta.url)("@xterm/headless");

const [file = "docs/demo.svg", width = "100"] = process.argv.slice(2);
const size = { cols: Number(width), rows: 26 };
const CELL = { width: 8.4, height: 18, margin: 14 };
const COLOURS = ["", "#f47067", "#57ab5a", "#daaa3f", "#6cb6ff", "#dcbdfb", "#56d4dd"];

const emulator = new Terminal({ ...size, allowProposedApi: true });
const demo = fileURLToPath(new URL("../examples/demo/demo.ts", import.meta.url));
const { NO_COLOR: _, CI: __, ...env } = process.env;
const pty = spawn(process.execPath, ["--import", "tsx", demo], {
  ...size,
  env: { ...env, TX_HOST: "demo" },
  name: "xterm-256color",
});

/** The frame with the most going on is the one that is kept. */
let best = { score: 0, svg: "" };
pty.onData((data) =>
  emulator.write(data, () => {
    const { active } = emulator.buffer;
    const lines = Array.from(
      { length: size.rows },
      (_, row) => active.getLine(active.baseY + row) as IBufferLine,
    );
    const text = lines.map((line) => line.translateToString()).join("\n");
    const score =
      (text.match(/ (execute|verify|land) /g)?.length ?? 0) * 2 +
      (text.match(/write: /g)?.length ?? 0) +
      Number(/ retry /.test(text)) * 3;
    if (active.type === "alternate" && data.endsWith("\x1b[?2026l") && score >= best.score)
      best = { score, svg: draw(lines) };
  }),
);
pty.onExit(({ exitCode }) => {
  if (exitCode !== 0 || !best.svg) throw new Error("the demo failed, or showed no live view");
  writeFileSync(file, best.svg);
});

function draw(lines: IBufferLine[]): string {
  const [wide, high] = [size.cols * CELL.width + CELL.margin * 2, size.rows * CELL.height + CELL.margin * 2];
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${wide} ${high}" width="${wide}" role="img">
<title>The live view of a swarm of five workers</title>
<rect width="100%" height="100%" rx="8" fill="#1c2128"/>
<g font-family="ui-monospace, Menlo, 'DejaVu Sans Mono', monospace" font-size="14" fill="#cdd9e5">
${lines.flatMap(drawLine).join("\n")}
</g>
</svg>
`;
}

/** Each phrase is placed and stretched by itself, so that the columns line up in any font. */
function drawLine(line: IBufferLine, row: number): string[] {
  const cells = Array.from({ length: size.cols }, (_, column) => line.getCell(column) as IBufferCell);
  const runs: Array<{ column: number; style: string; text: string }> = [];
  for (const [column, cell] of cells.entries()) {
    const colour = cell.isDim() ? "#768390" : cell.isFgPalette() && COLOURS[cell.getFgColor()];
    const style = `${colour ? ` fill="${colour}"` : ""}${cell.isBold() ? ' font-weight="bold"' : ""}`;
    if (runs.at(-1)?.style !== style) runs.push({ column, style, text: "" });
    (runs.at(-1) as (typeof runs)[number]).text += cell.getChars() || " ";
  }

  return runs.flatMap(({ column, style, text }) =>
    [...text.matchAll(/\S+(?: \S+)*/g)].map(({ 0: phrase, index }) => {
      const x = (CELL.margin + (column + index) * CELL.width).toFixed(1);
      const escaped = phrase.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
      return `<text x="${x}" y="${CELL.margin + (row + 0.75) * CELL.height}" textLength="${(phrase.length * CELL.width).toFixed(1)}"${style}>${escaped}</text>`;
    }),
  );
}
