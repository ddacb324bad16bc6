import type { JSX } from "preact";
import { useMemo } from "preact/hooks";
import { count, taskCommand } from "../format.js";
import { useQuery } from "../server/hooks.js";
import { Fold, Prose, Several, When } from "./basics.js";

/** Files start open while their lines come to no more than this. */
const MOST_OPEN_LINES = 500;
const MOST_LINES = 3000;
const KINDS: Record<string, string> = { "+": "added", "-": "removed", "@": "hunk" };

interface ChangedFile {
  name: string;
  /** Its hunks or, where it has none, what git says instead: that it is binary, or was only renamed. */
  lines: string[];
  isOpen: boolean;
}

/** A task's work, whether it has landed or not. */
export function TaskDiff({ id }: { id: string }): JSX.Element {
  return <When loaded={useQuery("tasks.diff", { id })}>{(work) => <Diff {...work} />}</When>;
}

export function Diff(props: { taskId: string; stat: string; diff: string; isCut?: boolean }): JSX.Element {
  const { taskId, stat, diff, isCut } = props;
  const files = useMemo(() => filesOf(diff), [diff]);
  const isWhole = !isCut && files.every(({ lines }) => lines.length <= MOST_LINES);
  return (
    <div class="diff">
      <p class="meta">{stat.match(/\d+ files? changed.*$/gm)?.join("; then ") ?? "It changes no file."}</p>
      <Several of={files} step={50}>
        {(shown) => shown.map((file, index) => <FileDiff key={`${index} ${file.name}`} file={file} />)}
      </Several>
      {!isWhole && (
        <p class="meta">
          <Prose text={`It is too long to show in full. See \`${taskCommand("diff", taskId)}\`.`} />
        </p>
      )}
    </div>
  );
}

function FileDiff({ file: { name, lines, isOpen } }: { file: ChangedFile }): JSX.Element {
  const amount = (sign: string): number => lines.filter((line) => line.startsWith(sign)).length;
  const heading = (
    <>
      <span class="mono">{name}</span> <Size insertions={amount("+")} deletions={amount("-")} />
    </>
  );
  return (
    <Fold summary={heading} startsOpen={isOpen}>
      <pre>
        {lines.slice(0, MOST_LINES).map((line, index) => (
          <span key={index} class={KINDS[line.charAt(0)]}>
            {line || " "}
          </span>
        ))}
        {lines.length > MOST_LINES && (
          <span class="hunk">… {count(lines.length - MOST_LINES, "more line")}</span>
        )}
      </pre>
    </Fold>
  );
}

export function Size({ insertions, deletions }: { insertions: number; deletions: number }): JSX.Element {
  return (
    <span class="size">
      <span class="is-done">+{insertions}</span> <span class="is-failed">−{deletions}</span>
    </span>
  );
}

/** Every line of a hunk starts with a sign or a space, so none is mistaken for a heading. */
function filesOf(patch: string): ChangedFile[] {
  let total = 0;
  return `\n${patch.replace(/\n$/, "")}`
    .split("\ndiff --git ")
    .slice(1)
    .map((part) => {
      const [paths = "", ...rest] = part.split("\n");
      const firstHunk = rest.findIndex((line) => line.startsWith("@@"));
      const lines = firstHunk < 0 ? rest.filter((line) => !line.startsWith("index ")) : rest.slice(firstHunk);
      const [, before, after] = /^"?a\/(.*?)"? "?b\/(.*?)"?$/.exec(paths) ?? [paths, paths, paths];
      const isOpen = total + lines.length <= MOST_OPEN_LINES;
      if (isOpen) total += lines.length;
      return { name: before === after ? `${after}` : `${before} → ${after}`, lines, isOpen };
    });
}
