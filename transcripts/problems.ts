import { DAY, MINUTE, parseDuration } from "../core/time.js";
import type { Problem, TurnResult } from "./event.js";

// Only ever given an agent's own error records, never text that it read or wrote.

/** Wordings that say more than a status does, since providers send them all as 400, 403 or 429. */
const PLAIN_CAUSES: ReadonlyArray<[Problem, RegExp]> = [
  ["prompt_too_long", /context window|context.length.exceeded|maximum context length|prompt is too long/i],
  ["rate_limited", /usage limit|spend(ing)? limit|rate.limit|per (minute|day)|daily quota/i],
  ["rate_limited", /quota.*\bretry (in|after) \d/is],
  ["billing", /quota exceeded|exceeded your current quota|insufficient.(quota|credits?|balance)/i],
  ["billing", /out of credits|credit balance is too low/i],
  ["model_unavailable", /\bmodel\b.{0,80}\b(not supported|does not exist|not found|deprecated|retired)/i],
  ["model_unavailable", /model.not.(found|supported)|(unknown|invalid|unsupported) model/i],
];

const VAGUE_CAUSES: ReadonlyArray<[Problem, RegExp]> = [
  ["auth_failed", /(log|sign) ?in again|not logged in|missing environment variable/i],
  ["auth_failed", /(invalid|incorrect|missing).{0,3}api.key|api.key (is )?(not valid|invalid|missing)/i],
  ["auth_failed", /invalid x-api-key|\bunauthori[sz]ed\b|authentication (failed|required)/i],
  ["rate_limited", /too many requests|resource.exhausted/i],
  ["overloaded", /high demand|at capacity|overloaded|connect|error sending request|timed out|getaddrinfo/i],
];

const STATUS = /(?:status:? |HTTP |"code": ?|^|error: )([45]\d\d)\b/i;

/** The end of a turn that an error in prose gives. */
export function failureIn(
  message: string,
  status?: number,
): Pick<TurnResult, "text" | "problem" | "resetsAt"> {
  const problem = problemIn(message, status) ?? "agent_error";
  return { text: message, problem, resetsAt: resetTimeIn(message, Date.now()) };
}

/** What an error in prose means, if that can be told. A link in it says nothing. */
export function problemIn(message: string, status?: number | null): Problem | undefined {
  const prose = message.slice(0, 4000).replace(/\bhttps?:\/\/\S+/g, "");
  const among = (causes: typeof PLAIN_CAUSES): Problem | undefined =>
    causes.find(([, wording]) => wording.test(prose))?.[0];
  const stated = status ?? (Number(STATUS.exec(prose)?.[1]) || null);
  return among(PLAIN_CAUSES) ?? problemOfStatus(stated) ?? among(VAGUE_CAUSES);
}

export function problemOfStatus(status: number | null): Problem | undefined {
  if (status === 401 || status === 403) return "auth_failed";
  if (status === 402) return "billing";
  if (status === 404) return "model_unavailable";
  if (status === 413) return "prompt_too_long";
  if (status === 429) return "rate_limited";
  return status !== null && (status >= 500 || status === 408) ? "overloaded" : undefined;
}

/** Reads when a limit ends from prose such as "try again at 7:58 AM" or "resets in 2 hours". */
export function resetTimeIn(message: string, now: number): number | undefined {
  const [, epoch] = /\|(\d{10})\b/.exec(message) ?? [];
  if (epoch) return Number(epoch) * 1000;

  const [, rest] = /(?:try again|retry|resets?|regain access) (?:at |on )?(.{1,80})/i.exec(message) ?? [];
  if (!rest) return undefined;
  if (/^(in|after) /i.test(rest)) return after(rest.split(/\.\s/, 1)[0] as string, now);

  const [, day, time = "00:00"] = /^(\d{4}-\d\d-\d\d)(?:(?: at |[T ])(\d\d:\d\d))?/.exec(rest) ?? [];
  return day ? Date.parse(`${day}T${time}Z`) || undefined : clockTime(rest, now);
}

function after(prose: string, now: number): number | undefined {
  const parts = [...prose.matchAll(/(\d+(?:\.\d+)?) ?(ms|[smhd])/gi)];
  const wait = parseDuration(parts.map(([, number, unit]) => `${number}${unit}`).join(""));
  return wait === undefined ? undefined : now + wait;
}

function clockTime(prose: string, now: number): number | undefined {
  const pattern =
    /^(?:([a-z]{3})[a-z]* (\d{1,2})(?:[a-z]{2})?,? (?:(\d{4}),? )?(?:at )?)?(\d{1,2})(?::(\d\d))?\s?([ap])m/i;
  const [, month, day, year, hour, minute, half] = pattern.exec(prose) ?? [];
  if (!hour) return undefined;

  // A provider may name the account's zone, which need not be this machine's.
  const zone = zoneIn(prose);
  const today = new Date(now + offsetIn(zone, now));
  const date = month ? new Date(`${month} ${day}, ${year ?? today.getUTCFullYear()} UTC`) : today;
  const wall = date.setUTCHours(
    (Number(hour) % 12) + (half?.toLowerCase() === "p" ? 12 : 0),
    Number(minute ?? 0),
    0,
    0,
  );
  if (Number.isNaN(wall)) return undefined;

  const instant = (time: number): number => time - offsetIn(zone, time - offsetIn(zone, time));
  // The seconds are left out, so a time that has only just passed is today's.
  return !month && instant(wall) < now - 5 * MINUTE ? instant(wall + DAY) : instant(wall);
}

function zoneIn(prose: string): string | undefined {
  const [, timeZone] = /[ap]m \(([\w/+-]+)\)/i.exec(prose) ?? [];
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** How far a zone's clocks are ahead of UTC at some time. With none, this machine's. */
function offsetIn(timeZone: string | undefined, time: number): number {
  const name = new Date(time).toLocaleString("en-US", { timeZone, timeZoneName: "longOffset" });
  const [, sign, hours = "0", minutes = "0"] = /GMT([+-])(\d\d):(\d\d)/.exec(name) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE;
}
