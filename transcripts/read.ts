import { existsSync } from "node:fs";
import type { Format, TranscriptEvent } from "./event.js";
import { readEnd } from "./files.js";
import { timesPath } from "./follower.js";
import { createParser, guessFormat } from "./parse.js";
import { Tail } from "./tail.js";

/** A transcript's events in batches, from an offset to another or its present end, each dated where that is known. */
export function* readTranscript(
  path: string,
  /** Given several, it takes the first that fits. */
  format: Format | readonly Format[],
  from = 0,
  until = Infinity,
): Generator<TranscriptEvent[]> {
  if (!existsSync(path)) return;
  const tail = new Tail(path, from);

  try {
    const opening = (): string[] => tail.read()?.slice(0, 20).concat(tail.flush()) ?? [];
    const parse = createParser("name" in format ? format : guessFormat(opening(), format));
    tail.seek(from);

    const marks = readMarks(path).filter((mark) => mark.offset > from && mark.offset < until);
    const dated = (lines: string[], at?: number): TranscriptEvent[] => {
      const events: TranscriptEvent[] = [];
      for (const line of lines) {
        for (const event of parse(line)) {
          event.at ??= at;
          events.push(event);
        }
      }
      return events;
    };

    for (const { offset, at } of [
      ...marks,
      { offset: Math.max(Math.min(tail.size, until), from), at: marks.at(-1)?.at },
    ]) {
      for (let lines: string[] | null = []; lines && tail.offset < offset; ) {
        lines = tail.read(offset);
        yield dated(lines ?? [], at);
      }
    }
    yield dated([tail.flush()], marks.at(-1)?.at);
  } finally {
    tail.close();
  }
}

function readMarks(path: string): Array<{ offset: number; at: number }> {
  const { content } = readEnd(timesPath(path), { bytes: 8 * 1024 * 1024 });
  return [...content.matchAll(/^(\d+) (\d{13})$/gm)].map(([, offset, at]) => ({
    offset: Number(offset),
    at: Number(at),
  }));
}
