import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Artifact, ArtifactContent } from "../../core/artifacts/artifact.js";
import { ago, fileSize } from "../format.js";
import { call, type Failure } from "../server/call.js";
import type { Loaded } from "../server/hooks.js";
import { Actions } from "./actions.js";
import { Fold, Several, When } from "./basics.js";

// The bytes come by a call, since neither an image nor a link can send the server's token.

/** Of a longer text, only the end is drawn. */
const MOST_CHARACTERS = 200_000;

export function ArtifactList({ artifacts, step = 6 }: { artifacts: Artifact[]; step?: number }): JSX.Element {
  return (
    <Several of={artifacts} step={step}>
      {(shown) => shown.map((artifact) => <Entry key={artifact.id} artifact={artifact} />)}
    </Several>
  );
}

function Entry({ artifact }: { artifact: Artifact }): JSX.Element {
  const { id, name, note, mediaType, size, createdAt } = artifact;
  return (
    <figure class="artifact" aria-label={name}>
      <figcaption>
        <span class="grow text">
          <b>{name}</b>{" "}
          <span class="meta">
            {fileSize(size)} · {ago(createdAt)}
          </span>
          {note && <div>{note}</div>}
        </span>
        <Actions choices={[{ label: "Download", run: () => download(id) }]} />
      </figcaption>
      {mediaType.startsWith("image/") && <Content id={id} />}
      {mediaType === "text/plain" && (
        <Fold summary="Its text">
          <Content id={id} />
        </Fold>
      )}
    </figure>
  );
}

/** It is read once, since an id's content never changes. */
function Content({ id }: { id: string }): JSX.Element {
  const [loaded, setLoaded] = useState<Loaded<ArtifactContent>>({});
  useEffect(() => {
    call("artifacts.get", { id }).then(
      (data) => setLoaded({ data }),
      (failure: Failure) => setLoaded({ failure }),
    );
  }, [id]);

  const draw = ({ name, note, mediaType, content }: ArtifactContent): JSX.Element => {
    if (mediaType !== "text/plain")
      return <img src={`data:${mediaType};base64,${content}`} alt={note ?? name} />;
    const text = new TextDecoder().decode(bytesOf(content));
    return <pre>{text.length > MOST_CHARACTERS ? `[…]\n${text.slice(-MOST_CHARACTERS)}` : text}</pre>;
  };
  return <When loaded={loaded}>{draw}</When>;
}

async function download(id: string): Promise<void> {
  const { name, content } = await call("artifacts.get", { id });
  // A blob has this page's origin, so it is given a type that no browser opens.
  const href = URL.createObjectURL(new Blob([bytesOf(content)], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  const characters = atob(base64);
  return new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
}
