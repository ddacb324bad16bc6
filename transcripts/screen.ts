import { oneLine } from "../core/text/words.js";

const MAX_REMEMBERED = 2000;

/** What a terminal shows. */
export interface Screen {
  lines: string[];
  /** A number that changes when lines leave the top. */
  scrolled: number;
  /** The cursor. */
  row: number;
  column: number;
  /** Whether a person is attached. */
  isAttended: boolean;
}

/** Tells output from animation. A spinner, with its clock, stays in one place and has no new words. */
export class ScreenProgress {
  readonly #seen = new Set<string>();
  #scrolled = 0;
  #furthest = 0;

  take({ lines, scrolled, row, column }: Screen): boolean {
    const place = row * 10_000 + column;
    const hasAdvanced = scrolled !== this.#scrolled || place > this.#furthest;
    if (hasAdvanced) [this.#scrolled, this.#furthest] = [scrolled, place];

    if (this.#seen.size > MAX_REMEMBERED) this.#seen.clear();
    const known = this.#seen.size;
    for (const line of lines) this.#seen.add(line.match(/\p{L}{2,}|\d+%/gu)?.join(" ") ?? "");
    return hasAdvanced || this.#seen.size > known;
  }
}

/** Whether an agent is showing a menu, whose keys are named at the foot, below anything that a model wrote. */
export function showsDialog({ lines }: Screen): boolean {
  const foot = lines.filter((line) => line.trim()).slice(-2);
  return foot.some(
    (line) =>
      !/^\s*[❯›] /.test(line) &&
      /\besc (to )?(cancel|exit|quit|go back|back|skip)|\benter (to )?(confirm|continue|select)/i.test(line),
  );
}

/** What a dialog asks, as nearly as one line can say. */
export function questionOn({ lines }: Screen): string {
  const worded = lines.filter((line) => /\p{L}/u.test(line));
  return oneLine(worded.findLast((line) => /\w\?(\s|$)/.test(line)) ?? worded.slice(-4).join(" "), 200);
}
