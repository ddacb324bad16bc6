import { report, seen } from "../../api/operations/report.js";
import { ValidationError } from "../../core/errors.js";
import { toHtml } from "../../core/report/html.js";
import { toMarkdown } from "../../core/report/markdown.js";
import type { Report } from "../../core/report/report.js";
import { suggest } from "../../core/text/words.js";
import type { Commands } from "../command.js";
import { STDOUT, terminalOf, write } from "../terminal/output.js";
import type { Line } from "../terminal/text.js";
import { dim } from "../views/common.js";
import { reportView } from "../views/report.js";

const FORMATS = ["text", "markdown", "html"];

export const commands: Commands = {
  report: {
    summary: report.description,
    options: [
      ["--since <time>", "such as 12h, 22:00, yesterday or a date (default: a person's last look)"],
      ["--format <name>", "text, markdown or html (default: text)"],
      ["--all", "list everything, and not just a screenful"],
      ["--human", "count this as a person's look, though it is not on a terminal"],
    ],
    async run(cli) {
      const { since, format = "text", all, human } = cli.options;
      if (!FORMATS.includes(String(format)))
        throw new ValidationError(`there is no format "${format}"`, suggest(String(format), FORMATS));

      const found = await cli.call(report, { since });
      // `--all` after a look that had no room for everything is a second look at the same news.
      const isRepeat = !since && found.usage.runs === 0 && found.previousSince !== null && all === true;
      const shown = isRepeat ? await cli.call(report, { since: found.previousSince }) : found;
      if (format === "text" || cli.json)
        await cli.print(shown, () => [...reportView(shown, all === true), ...(since ? [] : wayBack(shown))]);
      else write(STDOUT, format === "html" ? toHtml(shown) : toMarkdown(shown, all === true));

      const isLook = human || (format === "text" && !cli.json && terminalOf(STDOUT));
      if (isLook && !since && !cli.context.caller.runId && cli.workspace.exists)
        await cli.call(seen, { until: found.until });
    },
  },
};

function wayBack({ usage, previousSince }: Report): Line[] {
  return usage.runs === 0 && previousSince
    ? ["", dim("Nothing has run since you last looked. `tx report --all` shows that again.")]
    : [];
}
