import { isFields } from "../../core/text/json.js";
import { CATALOGUE } from "../catalogue.js";
import type { Declared, Operation } from "../operation.js";
import type * as subjects from "../subjects.js";
import { type Adapted, adapted } from "./adapted.js";
import type { Send } from "./send.js";

// Every operation is a method of TxClient. Here that is said twice: of the types, and of the values.

type Subjects = typeof subjects;

/** Each operation's method, by its path: `tasks.get`. */
type Derived = {
  [Found in {
    [Name in keyof Subjects]: MethodOf<Subjects[Name][keyof Subjects[Name]]>;
  }[keyof Subjects] as Found["path"]]: Found["method"];
};

type MethodOf<Exported> =
  Exported extends Declared<infer Input, infer Output, infer Path, infer Positional>
    ? Positional extends (...args: infer Args) => infer Named
      ? { path: Path; method: (...args: [...Args, ...Rest<Without<Input, Named>>]) => Promise<Output> }
      : never
    : never;

type KeyOfAny<Union> = Union extends unknown ? keyof Union : never;

/** Spelt out, so that an editor shows the fields. */
type Without<Input, Named> = {
  [Key in keyof Input as string extends Key ? never : Exclude<Key, KeyOfAny<Named>>]: Input[Key];
} & {};

type Rest<Inputs> = [keyof Inputs] extends [never]
  ? []
  : Partial<Inputs> extends Inputs
    ? [options?: Inputs]
    : [input: Inputs];

type ByPath = Omit<Derived, keyof Adapted> & Adapted;

/** The methods of one group, such as `tasks`. */
export type Group<Name extends string> = {
  [Path in keyof ByPath as Path extends `${Name}.${infer Method}` ? Method : never]: ByPath[Path];
};

/** Every group, and the methods that are in none. */
export type Methods = {
  readonly [Path in keyof ByPath as Path extends `${infer Name}.${string}`
    ? Name
    : Path]: Path extends `${infer Name}.${string}` ? Group<Name> : ByPath[Path];
};

/** @internal */
export function methodsFor(send: Send): Methods {
  const methods: Record<string, object> = {};
  const place = (path: string, method: object): void => {
    const [first = "", second] = path.split(".");
    methods[first] = second ? Object.assign(methods[first] ?? {}, { [second]: method }) : method;
  };

  for (const operation of CATALOGUE.values())
    place(operation.method ?? operation.name, async (...args: unknown[]) =>
      send(operation, inputOf(operation, args)),
    );
  for (const [path, method] of Object.entries(adapted(send))) place(path, method);
  return methods as Methods;
}

function inputOf({ positional, schema }: Operation, args: unknown[]): unknown {
  const named = positional?.(...(args as never)) ?? {};
  // What is no object is for the operation to refuse. And with no input left to give, a further argument is ignored.
  if (!isFields(named) || Object.keys(schema().shape).every((key) => key in named)) return named;
  return positional ? { ...(args[positional.length] as object), ...named } : (args[0] ?? {});
}
