import type { Artifact } from "../../core/artifacts/artifact.js";
import { oneLine, size } from "../../core/text/words.js";
import { table } from "../terminal/table.js";
import type { Line } from "../terminal/text.js";
import { ago, dim } from "./common.js";

export function artifactTable(artifacts: readonly Artifact[], indent = ""): Line[] {
  const rows = artifacts.map(({ id, name, size: bytes, createdAt, note }) => [
    id,
    size(bytes),
    dim(ago(createdAt)),
    name,
    oneLine(note ?? "", 200),
  ]);
  return table(rows, { header: ["id", "size", "added", "name", "note"], right: [1], indent });
}
