import { formatDuration } from "../../core/time.js";
import { STDERR, terminalOf, write } from "./output.js";

export function bar(share: number, width: number): [filled: string, empty: string] {
  const filled = Math.max(0, Math.min(width, Math.floor(share * width) || 0));
  return ["█".repeat(filled), "░".repeat(width - filled)];
}

/** Shows progress on stderr: a bar on a terminal, and elsewhere a line every ten seconds. */
export function progressMeter(): (done: number, total: number) => void {
  const began = performance.now();
  let lastLineAt = began;

  return (done, total) => {
    const now = performance.now();
    const left =
      done > 0
        ? `, about ${formatDuration(Math.ceil((((now - began) / done) * (total - done)) / 1000) * 1000)} left`
        : "";
    const words = `${done} of ${total}${left}`;
    const width = Math.min(70, (terminalOf(STDERR)?.columns ?? 0) - 1);

    if (width > 0) {
      const line = done < total ? `${bar(done / total, 24).join("")} ${words}` : "";
      write(STDERR, `\r${line.padEnd(width).slice(0, width)}\r`);
    } else if (now - lastLineAt > 10_000) {
      write(STDERR, `${words}\n`);
      lastLineAt = now;
    }
  };
}
