import { claudeArguments } from "./claude.js";
import { codexArguments } from "./codex.js";
import type { Profile } from "./profile.js";
import type { Turn } from "./turn.js";

/** Well below the limit that Linux sets on one argument. */
const MAX_ARGUMENT_BYTES = 100_000;

export function agentArguments(profile: Profile, turn: Turn): string[] {
  const given = [...profile.args, ...turn.extraArgs];
  const prompt = promptArguments(profile, turn);

  switch (profile.driver) {
    case "claude":
      return [...claudeArguments(given, turn), ...(prompt.length > 0 ? ["--", ...prompt] : [])];
    case "codex":
      return [...codexArguments(given, turn), ...(prompt.length > 0 ? prompt : ["-"])];
    case undefined:
      return [...given, ...prompt];
  }
}

function promptArguments(profile: Profile, { prompt, promptFile, hooksFile }: Turn): string[] {
  // As an argument, a prompt waits safely behind whatever dialog an interactive agent opens with.
  const way = hooksFile && profile.driver ? "arg" : profile.prompt;
  if (way === "stdin") return [];
  if (way === "file") return [promptFile];
  const fits = Buffer.byteLength(prompt) <= MAX_ARGUMENT_BYTES && !prompt.includes("\0");
  return [fits ? prompt : `Read ${promptFile} and do the task that it describes.`];
}
