import { spawn } from "node:child_process";
import { refuseRuns } from "../../core/caller.js";
import { ValidationError } from "../../core/errors.js";
import { printable } from "../../core/text/printable.js";
import type { Commands } from "../command.js";
import { STDOUT, write } from "../terminal/output.js";
import { tone } from "../terminal/text.js";
import { dim } from "../views/common.js";

export const commands: Commands = {
  serve: {
    summary: "Serve the dashboard, the REST API and MCP over HTTP.",
    options: [
      ["-p, --port <port>", "0 takes any that is free (default: 3456)"],
      ["--host <address>", "any but loopback needs TX_API_KEY (default: 127.0.0.1)"],
      ["--open", "open the dashboard in a browser"],
    ],
    async run(cli) {
      const { port = "3456", host = "127.0.0.1", open } = cli.options as Record<string, string | undefined>;
      const { caller, onEvent } = cli.context;
      refuseRuns(caller, "start a server");
      if (!/^\d+$/.test(port) || Number(port) > 65535)
        throw new ValidationError(
          `--port must be a whole number up to 65535, not "${port}"`,
          "the default is 3456",
        );

      // Agents and checks that the server launches have no need of it.
      const token = process.env.TX_API_KEY?.trim() || undefined;
      delete process.env.TX_API_KEY;
      const { serve } = await import("../../api/http/server.js");
      const server = await serve(cli.workspace, { host, port: Number(port), token, onEvent });
      const stopped = new Promise((resolve) => {
        for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, resolve);
      });

      const { url } = server;
      if (cli.json) write(STDOUT, `${printable(JSON.stringify({ url, pid: process.pid }))}\n`);
      else
        await cli.print(url, () => [
          ["Serving ", cli.workspace.project.root, " at ", tone("cyan", url)],
          dim("REST is under /api, as /openapi.json describes, and MCP is at /mcp. Ctrl-C stops it."),
        ]);
      if (open) {
        spawn(process.platform === "darwin" ? "open" : "xdg-open", [url], { stdio: "ignore", detached: true })
          .on("error", () => cli.warn(`no browser could be opened; go to ${url}`))
          .unref();
      }

      await stopped;
      await server.close();
    },
  },
};
