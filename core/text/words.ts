/** `1 task`, `2 tasks`. */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount} ${amount === 1 ? noun : plural}`;
}

/** Cuts text to a length, marking the cut. */
export function clip(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…`;
}

/** Text on one line, cut to a length. */
export function oneLine(text: string, length: number): string {
  const start = text.trimStart().slice(0, length * 4);
  // Lone spaces are left unmatched, since replacing each with itself is most of the cost.
  return clip(start.replace(/\s{2,}|[^\S ]/g, " ").trimEnd(), length);
}

/** The first few of a list, and how many more there are. */
export function some(items: readonly string[], limit = 5): string {
  const rest = items.length - limit;
  return items.slice(0, limit).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}

/** A hint for a name that is not among the known ones: the nearest, or else all of them. */
export function suggest(given: string, known: readonly string[]): string {
  const match = nearest(given, known);
  return match ? `did you mean \`${match}\`?` : `choose from: ${known.join(", ")}`;
}

/** The known name that a misspelling most likely meant. */
export function nearest(given: string, known: readonly string[]): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
  const word = plain(given.slice(0, 64));

  let best: string | undefined;
  let least = Math.max(1, Math.floor(word.length / 3)) + 1;
  for (const name of known) {
    const distance = editDistance(word, plain(name));
    if (distance < least) [best, least] = [name, distance];
  }
  return best;
}

/** Dotted names, by how near each is to one that was given, whole or in its last part. */
export function byNearness(given: string, known: readonly string[]): string[] {
  const word = given.slice(0, 64).toLowerCase();
  const distanceTo = (name: string): number =>
    name.includes(word)
      ? 0.5
      : Math.min(editDistance(word, name), editDistance(word, name.replace(/.*\./, "")));
  return known
    .map((name) => ({ name, distance: distanceTo(name.toLowerCase()) }))
    .sort((left, right) => left.distance - right.distance)
    .map(({ name }) => name);
}

/** Insertions, deletions, changes and swaps of neighbours. */
function editDistance(from: string, to: string): number {
  const table = Array.from({ length: from.length + 1 }, (): number[] => []);
  const at = (row: number, column: number): number => table[row]?.[column] ?? Infinity;

  table.forEach((cells, row) => {
    for (let column = 0; column <= to.length; column++) {
      const swapped = from[row - 1] === to[column - 2] && from[row - 2] === to[column - 1];
      cells[column] = Math.min(
        row === 0 || column === 0 ? row + column : Infinity,
        at(row - 1, column) + 1,
        at(row, column - 1) + 1,
        at(row - 1, column - 1) + (from[row - 1] === to[column - 1] ? 0 : 1),
        swapped ? at(row - 2, column - 2) + 1 : Infinity,
      );
    }
  });
  return at(from.length, to.length);
}

/** Text as one word of a shell command. */
export function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** `1.5 MB`. */
export function size(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["B", "KB", "MB", "GB"][power]}`;
}
