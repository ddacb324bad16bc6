import { useEffect, useRef, useState } from "preact/hooks";
import { call, type Failure, type InputOf, type Name, type OutputOf } from "./call.js";
import { announceChange, changes } from "./changes.js";

const LEAST_GAP_MS = 200;

export interface Loaded<Data> {
  data?: Data;
  failure?: Failure;
}

/**
 * Does some reading now, after each change, and at an interval for what makes no event, such as an agent's
 * activity. One reading is under way at a time, and a slow one is repeated less often.
 */
export function useRefresh(
  key: string,
  read: (isCurrent: () => boolean) => Promise<unknown>,
  everyMs?: number,
): void {
  const latest = useRef(read);
  latest.current = read;

  useEffect(() => {
    let [isCurrent, isBusy, isDue] = [true, false, false];
    const refresh = async (): Promise<void> => {
      isDue = true;
      if (isBusy) return;
      isBusy = true;
      while (isDue && isCurrent) {
        isDue = false;
        const began = performance.now();
        await latest.current(() => isCurrent);
        await new Promise((resolve) =>
          setTimeout(resolve, Math.min(3000, Math.max(LEAST_GAP_MS, (performance.now() - began) * 2))),
        );
      }
      isBusy = false;
    };

    void refresh();
    const timer = everyMs && setInterval(() => document.hidden || refresh(), everyMs);
    changes.addEventListener("change", refresh);
    return () => {
      isCurrent = false;
      clearInterval(timer);
      changes.removeEventListener("change", refresh);
    };
  }, [key, everyMs]);
}

/** An operation's result, kept up to date. The last one stays while the next is on its way. */
export function useQuery<Chosen extends Name>(
  name: Chosen,
  input: InputOf<Chosen>,
  everyMs?: number,
): Loaded<OutputOf<Chosen>> {
  const [loaded, setLoaded] = useState<Loaded<OutputOf<Chosen>>>({});
  const read = (isCurrent: () => boolean): Promise<unknown> =>
    call(name, input).then(
      (data) => isCurrent() && setLoaded({ data }),
      (failure: Failure) =>
        isCurrent() &&
        setLoaded(({ data }) => ({ data: failure.code === "unreachable" ? data : undefined, failure })),
    );
  useRefresh(name + JSON.stringify(input), read, everyMs);
  return loaded;
}

export interface Action {
  isBusy: boolean;
  failure?: Failure;
  /** Resolves to whether it succeeded. */
  perform(work: () => Promise<unknown>): Promise<boolean>;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "perform">>({ isBusy: false });
  return {
    ...state,
    async perform(work) {
      setState({ isBusy: true });
      const failure = await work().then(
        () => undefined,
        (thrown: Failure) => thrown,
      );
      setState({ isBusy: false, failure });
      announceChange();
      return !failure;
    },
  };
}
