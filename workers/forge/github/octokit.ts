// The build makes this a file of its own, which no command parses until it has to speak to GitHub.
import { Octokit as Core } from "@octokit/core";
import { paginateRest } from "@octokit/plugin-paginate-rest";
import { retry } from "@octokit/plugin-retry";
import { throttling } from "@octokit/plugin-throttling";

export const Octokit = Core.plugin(paginateRest, retry, throttling);
