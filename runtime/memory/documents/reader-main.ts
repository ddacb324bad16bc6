// The process that reads one document. A thread does the reading, so that this one is free to hold it to its limits.
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { messageOf, systemCode, TxError } from "../../../core/errors.js";
import type { Document, Reply } from "./document.js";

const MAX_MEMORY_MB = 1024;
const TIMEOUT_MS = 120_000;

if (isMainThread) process.once("message", watchReading).once("disconnect", () => process.exit());
else void readHere(workerData);

function watchReading(document: Document): void {
  const thread = new Worker(process.argv[1] as string, {
    workerData: document,
    resourceLimits: { maxOldGenerationSizeMb: MAX_MEMORY_MB },
  });
  const answer = (reply: Reply): void => {
    void thread.terminate();
    process.send?.(reply);
  };
  const refuse = (cause: string, hint: string): void =>
    answer({ cause: `${document.source} ${cause}`, hint });
  const expands = (): void =>
    refuse("expands to more than the limit of 1 GB of memory", "if it is a real document, split it");

  setInterval(() => process.memoryUsage.rss() > MAX_MEMORY_MB * 1024 * 1024 && expands(), 20);
  setTimeout(() => refuse("takes more than the limit of 2 minutes to read", "split it"), TIMEOUT_MS);
  thread.on("message", answer).on("error", (error) => {
    if (systemCode(error) === "ERR_WORKER_OUT_OF_MEMORY") expands();
    else answer(broken(document, error));
  });
}

async function readHere(document: Document): Promise<void> {
  const { read } = await import("./read.js");
  parentPort?.postMessage(await read(document).catch((error: unknown) => broken(document, error)));
}

function broken({ source, format }: Document, error: unknown): Reply {
  if (error instanceof TxError) return { cause: error.message, hint: error.hint };
  return {
    cause: `${source} is a broken ${format.toUpperCase()} file: ${messageOf(error).slice(0, 200)}`,
    hint: "check that it opens, and save it again",
  };
}
