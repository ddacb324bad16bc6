import { createRequire } from "node:module";
import { CLI } from "./project.js";
import { until } from "./wait.js";

const load = createRequire(import.meta.url);

/** Runs a program in a real pseudo-terminal, with an emulator from which its screen is read. */
export function openTerminal({ dir, env }, program, args, { columns = 80, rows = 24, env: more } = {}) {
  const emulator = new (load("@xterm/headless").Terminal)({ cols: columns, rows, allowProposedApi: true });
  const pty = load("node-pty").spawn(program, args, {
    cols: columns,
    rows,
    cwd: dir,
    name: "xterm-256color",
    env: { ...env, LANG: "C.UTF-8", ...more },
  });
  const terminal = {
    emulator,
    pid: pty.pid,
    raw: "",
    type: (text) => pty.write(text),
    resize(width, height) {
      emulator.resize(width, height);
      pty.resize(width, height);
    },
    lines() {
      const { active } = emulator.buffer;
      return Array.from({ length: emulator.rows }, (_, row) =>
        active
          .getLine(active.baseY + row)
          .translateToString(true)
          .trimEnd(),
      );
    },
    text: () => terminal.lines().join("\n"),
    /** Waits until the screen matches, and returns it. */
    shows: (pattern) =>
      until(() => pattern.test(terminal.text()) && terminal.text()).catch(() => {
        throw new Error(`the screen never matched ${pattern}:\n${terminal.text()}`);
      }),
    ended: new Promise((resolve) => pty.onExit((exit) => emulator.write("", () => resolve(exit)))),
  };

  pty.onData((data) => {
    terminal.raw += data;
    emulator.write(data);
  });
  emulator.onData((answer) => pty.write(answer));
  return terminal;
}

export function txInTerminal(project, args, options) {
  return openTerminal(project, process.execPath, [CLI, ...args], options);
}
