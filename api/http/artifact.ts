import type { ArtifactContent } from "../../core/artifacts/artifact.js";
import { OPAQUE, TEXT } from "../../core/artifacts/media-type.js";

/**
 * An agent wrote it, and the dashboard's origin may act as a person. So only raster images and plain text are
 * shown, the browser may not guess another type, and whatever it does open has no script and no origin.
 */
export function serveArtifact(
  { name, mediaType, content }: ArtifactContent,
  usual: Record<string, string>,
): Response {
  const encodedName = [...Buffer.from(name)].map((byte) => `%${byte.toString(16).padStart(2, "0")}`).join("");
  const plainName = name.replace(/[^\w. -]/g, "_");
  const disposition = mediaType === OPAQUE ? "attachment" : "inline";

  return new Response(Buffer.from(content, "base64"), {
    headers: {
      ...usual,
      "content-type": mediaType === TEXT ? `${TEXT}; charset=utf-8` : mediaType,
      "content-disposition": `${disposition}; filename="${plainName}"; filename*=UTF-8''${encodedName}`,
      // A browser styles the page that it puts around an image.
      "content-security-policy":
        "sandbox; default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
      "cross-origin-resource-policy": "same-origin",
    },
  });
}
