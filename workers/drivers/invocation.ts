import type { Invocation, Turn } from "./driver.js";
import type { Profile } from "./profile.js";

/** Well below the limit that Linux sets on one argument. */
const MAX_ARGUMENT_BYTES = 100_000;

export function invocationOf(profile: Profile, turn: Turn): Invocation {
  return (
    profile.driver?.invoke(profile, turn) ??
    commandLine(profile, turn, (given, prompt) => [...given, ...prompt])
  );
}

/** A profile's program, with its arguments made from the user's and from the prompt, unless that is on stdin. */
export function commandLine(
  profile: Profile,
  turn: Turn,
  arrange: (given: string[], prompt: string[]) => string[],
): Invocation {
  return {
    program: profile.command,
    args: arrange([...profile.args, ...turn.extraArgs], promptArguments(profile, turn)),
    env: turn.env,
    input: profile.prompt === "stdin" ? turn.promptFile : undefined,
  };
}

function promptArguments(profile: Profile, { prompt, promptFile, hooksFile }: Turn): string[] {
  // As an argument, a prompt waits safely behind whatever dialog an interactive agent opens with.
  const way = hooksFile && profile.driver ? "arg" : profile.prompt;
  if (way === "stdin") return [];
  if (way === "file") return [promptFile];
  const fits = Buffer.byteLength(prompt) <= MAX_ARGUMENT_BYTES && !prompt.includes("\0");
  return [fits ? prompt : `Read ${promptFile} and do the task that it describes.`];
}
