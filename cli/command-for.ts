import * as z from "zod/mini";
import type { Operation } from "../api/operation.js";
import type { Command } from "./command.js";
import type { Invocation } from "./invocation.js";
import type { Line } from "./terminal/text.js";
import * as values from "./values.js";

/** Turns what was typed into an input. */
type Read = (typed: unknown, cli: Invocation) => unknown;

/** An argument or a flag as commander spells it. The rest follows from the input's schema unless it is given. */
type Spelt = readonly [spelling: string, help?: string, read?: Read];

/**
 * The command that performs an operation and prints its result. An input is a flag of its own name, unless
 * `spellings` makes it an argument, another flag or, with null, nothing.
 */
export function commandFor<Input, Output>(
  operation: Operation<Input, Output>,
  view: (result: NoInfer<Output>) => Line[],
  spellings: { [Key in keyof Input]?: string | Spelt | null } = {},
): Command {
  const given = spellings as Record<string, string | Spelt | null>;
  const spelt = (key: string): Partial<Spelt> =>
    typeof given[key] === "string" ? [given[key]] : (given[key] ?? []);
  const args = Object.keys(given).filter((key) => /^[<[]/.test(spelt(key)[0] ?? ""));

  // On demand, so that a command builds no schema but its own.
  const inputs = () => {
    const { shape } = operation.schema();
    return Object.keys({ ...given, ...shape })
      .filter((key) => given[key] !== null)
      .map((key) => {
        const schema = shape[key] as z.core.$ZodType;
        const type = typeOf(schema);
        const [spelling, help = z.globalRegistry.get(schema)?.description ?? "", read] = spelt(key);
        return {
          key,
          help,
          isList: type === "pipe",
          ...usual(key, type, spelling),
          ...(read && { read }),
        };
      });
  };

  return {
    summary: operation.description,
    args: args.map((key) => spelt(key)[0]).join(" ") || undefined,
    get options() {
      return inputs()
        .filter(({ key }) => !args.includes(key))
        .map(({ spelling, help, isList }) => [spelling, help, isList ? "many" : undefined] as const);
    },
    async run(cli) {
      const input: Record<string, unknown> = {};
      for (const { key, spelling, read } of inputs()) {
        const place = args.indexOf(key);
        const typed =
          place < 0
            ? cli.options[optionKey(spelling)]
            : spelling.includes("...")
              ? cli.args.slice(place)
              : cli.args[place];
        input[key] = await read(typed, cli);
      }
      await cli.print(await cli.call(operation, input), view);
    },
  };
}

/** Free text, which `-` reads from stdin. */
export function text(spelling: string, help?: string): Spelt {
  return [spelling, help, readText];
}

/** A path, which starts from here. */
export function path(spelling: string, help?: string): Spelt {
  return [spelling, help, values.path];
}

/** A task, which inside a run is its own by default. */
export function ownTask(spelling: string): Spelt {
  return [spelling, undefined, (typed, cli) => cli.taskOrOwn(typed)];
}

function readText(typed: unknown, cli: Invocation): Promise<unknown> {
  return cli.text(typed);
}

/** How an input of some type is spelt and read. */
function usual(key: string, type: string, spelling?: string): { spelling: string; read: Read } {
  const flag = `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  if (type === "boolean") return { spelling: spelling ?? flag, read: (typed) => typed };
  if (type === "number") return { spelling: spelling ?? `${flag} <n>`, read: values.number };
  if (type === "record" || type === "unknown")
    return { spelling: spelling ?? `${flag} <json>`, read: (typed) => values.json(typed, flag) };
  return spelling ? { spelling, read: (typed) => typed } : { spelling: `${flag} <text>`, read: readText };
}

function typeOf({ _zod: { def } }: z.core.$ZodType): string {
  return "innerType" in def ? typeOf(def.innerType as z.core.$ZodType) : def.type;
}

/** Where commander puts a flag's value: `--no-dry-run` under `dryRun`. */
function optionKey(spelling: string): string {
  const [, name = ""] = /--(?:no-)?([\w-]+)/.exec(spelling) ?? [];
  return name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}
