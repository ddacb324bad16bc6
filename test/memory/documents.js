// Makes small documents, and serves them on loopback.
import { once } from "node:events";
import { createServer } from "node:http";
import { constants, deflateRawSync } from "node:zlib";
import { onTestFinished } from "vitest";

export const KEYWORDS = { env: { TX_EMBEDDING_MODEL: "none" } };

const HELVETICA = "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>";

/** A page is its lines, each `[text, size, y]`, or else a deflated stream of content. */
export function pdf(pages, { isEncrypted = false, font = HELVETICA } = {}) {
  const stream = (bytes, entries = "") =>
    `<< /Length ${bytes.length} ${entries} >>\nstream\n${bytes.toString("latin1")}\nendstream`;
  const draw = ([text, size, y]) => `BT /F ${size} Tf 72 ${y} Td (${text}) Tj ET`;
  const objects = [
    "<< /Type /Catalog /Pages 2 0 R >>",
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, at) => `${5 + 2 * at} 0 R`).join(" ")}] >>`,
    font,
    `<< /Filter /Standard /V 1 /R 2 /P -4 /O <${"ab".repeat(32)}> /U <${"cd".repeat(32)}> >>`,
    ...pages.flatMap((page, at) => [
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Resources << /Font << /F 3 0 R >> >> /Contents ${6 + 2 * at} 0 R >>`,
      Buffer.isBuffer(page)
        ? stream(page, "/Filter /FlateDecode")
        : stream(Buffer.from(page.map(draw).join("\n"), "latin1")),
    ]),
  ];

  let body = "%PDF-1.4\n";
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [at, object] of objects.entries()) {
    table += `${String(body.length).padStart(10, "0")} 00000 n \n`;
    body += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const trailer = `<< /Size ${objects.length + 1} /Root 1 0 R /ID [<01> <01>] ${isEncrypted ? "/Encrypt 4 0 R" : ""} >>`;
  return Buffer.from(`${body}${table}trailer\n${trailer}\nstartxref\n${body.length}\n%%EOF\n`, "latin1");
}

const WORD = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"';

export const paragraph = (text, style = "Normal") =>
  `<w:p><w:pPr><w:pStyle w:val="${style}"/></w:pPr><w:r><w:t>${text}</w:t></w:r></w:p>`;

export function docx(...body) {
  const styles = Object.entries({ Title: "Title", H1: "heading 1", H2: "heading 2", TOC1: "toc 1" }).map(
    ([id, name]) => `<w:style w:type="paragraph" w:styleId="${id}"><w:name w:val="${name}"/></w:style>`,
  );
  return zip({
    "word/document.xml": `<w:document ${WORD}><w:body>${body.join("")}</w:body></w:document>`,
    "word/styles.xml": `<w:styles ${WORD}>${styles.join("")}</w:styles>`,
  });
}

/** An entry is text, or bytes that are already deflated and that claim to be no more. Checksums are left at 0. */
export function zip(entries) {
  const numbers = (...values) => Buffer.from(new Uint32Array(values).buffer);
  const [files, directory] = [[], []];
  for (const [name, content] of Object.entries(entries)) {
    const data = Buffer.isBuffer(content) ? content : deflateRawSync(content);
    const header = Buffer.concat([
      Buffer.from([20, 0, 0, 0, 8, 0]),
      numbers(0, 0, data.length, Buffer.byteLength(content), name.length),
    ]);
    const offset = Buffer.concat(files).length;
    directory.push(
      Buffer.from("PK\x01\x02\x14\0"),
      header,
      Buffer.alloc(10),
      numbers(offset),
      Buffer.from(name),
    );
    files.push(Buffer.from("PK\x03\x04"), header, Buffer.from(name), data);
  }
  const [start, listed] = [Buffer.concat(files), Buffer.concat(directory)];
  const counts = Object.keys(entries).length * 0x10001;
  return Buffer.concat([
    start,
    listed,
    numbers(0x06054b50, 0, counts, listed.length, start.length),
    Buffer.alloc(2),
  ]);
}

/** A raw deflate stream of so many megabytes of spaces. */
export function deflatedSpaces(megabytes) {
  const block = deflateRawSync(Buffer.alloc(1024 * 1024, " "), { finishFlush: constants.Z_FULL_FLUSH });
  return Buffer.concat([...Array(megabytes).fill(block), deflateRawSync("")]);
}

/** A route is `[body, headers, status]`, or a function of the response. They may be changed later. */
export async function serve(routes) {
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    const route = routes[url] ?? ["", {}, 404];
    if (typeof route === "function") return route(response);
    const [body, headers = { "content-type": "text/html" }, status = 200] = route;
    response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
