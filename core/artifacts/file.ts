import { closeSync, constants, fstatSync, openSync, readFileSync } from "node:fs";
import { messageOf, NotFoundError, systemCode, ValidationError } from "../errors.js";
import { refuseLargeFile } from "./artifact.js";

/** Reads a file that is to become an artifact. Only the caller's own process does this, and never an operation. */
export function readArtifactFile(path: string): Buffer {
  const descriptor = open(path);
  try {
    const stats = fstatSync(descriptor);
    if (!stats.isFile())
      throw new ValidationError(
        `${path} is ${stats.isDirectory() ? "a folder" : "not a regular file"}`,
        "give one file, such as an archive",
      );
    refuseLargeFile(path, stats.size);
    return readFileSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function open(path: string): number {
  try {
    // A named pipe would otherwise wait for a writer.
    return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    if (systemCode(error) === "ENOENT") throw new NotFoundError(`there is no file ${path}`, "check its path");
    throw new ValidationError(
      `${path} cannot be read: ${messageOf(error)}`,
      "check its path and permissions",
    );
  }
}
