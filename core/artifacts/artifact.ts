import { ValidationError } from "../errors.js";
import { size } from "../text/words.js";

/** A file that is kept with a task, in the store. */
export interface Artifact {
  id: string;
  taskId: string;
  /** The run that added it, if one did. */
  runId: string | null;
  /** A file's name, with no folder. No two of a task's are the same. */
  name: string;
  note: string | null;
  /** Told from its content: a PNG, JPEG, GIF or WebP image, `text/plain`, or else `application/octet-stream`. */
  mediaType: string;
  /** In bytes. */
  size: number;
  createdAt: string;
}

/** An artifact with its bytes, in base64. */
export interface ArtifactContent extends Artifact {
  content: string;
}

/** In base64, the largest file still fits in the body of an HTTP request. */
export const LIMITS = { fileBytes: 5 * 1024 * 1024, taskBytes: 25 * 1024 * 1024, taskFiles: 100 };

export function refuseLargeFile(name: string, bytes: number): void {
  if (bytes <= LIMITS.fileBytes) return;
  throw new ValidationError(
    `${name} is larger than the limit of ${size(LIMITS.fileBytes)} for an artifact`,
    "compress it, or keep only the part that matters",
  );
}

/** `shot.png (12 KB): The new form`. */
export function describeArtifact({ name, size: bytes, note }: Artifact): string {
  return `${name} (${size(bytes)})${note ? `: ${note}` : ""}`;
}
