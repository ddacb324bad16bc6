import type { Db, Work } from "../../core/store/store.js";

/** Makes a call for one item out of work on many. All that are asked for before its transaction begins share it. */
export function batched<Item, Result>(
  transact: (work: Work<Result[]>) => Promise<Result[]>,
  work: (db: Db, items: readonly Item[]) => Promise<Result[]>,
): (item: Item) => Promise<Result> {
  let open: { items: Item[]; results: Promise<Result[]> } | undefined;

  const begin = (): NonNullable<typeof open> => {
    const items: Item[] = [];
    const close = (): void => {
      if (open?.items === items) open = undefined;
    };
    const results = transact((db) => {
      close();
      return work(db, items);
    });
    results.catch(close);
    return { items, results };
  };

  return async (item) => {
    open ??= begin();
    const index = open.items.push(item) - 1;
    return (await open.results)[index] as Result;
  };
}
