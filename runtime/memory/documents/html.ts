import { Readability } from "@mozilla/readability";
import { sectionsOf } from "../../../core/memory/sections.js";
import { decodeDeclared } from "./charset.js";
import type { Document, Reading } from "./document.js";
import { blocksOf, type DomNode, HEADINGS, parsePage, textOf } from "./dom.js";

const NEVER_TEXT = `script, style, noscript, template, svg, iframe, canvas, video, audio, select, textarea, nav, dialog,
  [role=navigation], [role=search], [role=dialog], [role=alertdialog], [role=contentinfo], body > footer`;
/** A tab that is not the open one is still part of the article. */
const UNSEEN = `[hidden], [aria-hidden=true], [style*="display:none"], [style*="display: none"]`;
const MENU_NAMES =
  /nav(bar|igation|box)|menu|sidebar|breadcrumb|footer|pagination|editsection|(?<![a-z])(nav|toc|share|social|related|skip)(?![a-z])/i;

/** Reads a page's article. */
export function readHtml(document: Document): Reading {
  const page = parsePage(decodeDeclared(document));
  removeMenus(page);
  const [named, headline] = [textOf(page.querySelector("title")), textOf(page.querySelector("h1"))];

  const article = markedArticle(page) ?? guessedArticle(page);
  const blocks = article ? blocksOf(article) : [];
  // A page's title tends to end in the name of its site.
  const title = headline && (!named || named.includes(headline)) ? headline : named;
  const hasOwn =
    blocks.find(({ text }) => text)?.level === 1 && blocks.filter(({ level }) => level === 1).length === 1;
  return { note: { sections: sectionsOf(blocks, hasOwn ? undefined : title.slice(0, 200)) } };
}

function removeMenus(page: DomNode): void {
  const remove = (selector: string, isUnwanted: (node: DomNode) => unknown = () => true): void => {
    for (const node of page.querySelectorAll(selector))
      if (!/^(html|body|main)$/.test(node.localName) && !node.querySelector("main") && isUnwanted(node))
        node.remove();
  };
  remove(NEVER_TEXT);
  remove(
    UNSEEN,
    (node) => node.getAttribute("role") !== "tabpanel" && node.getAttribute("hidden") !== "until-found",
  );
  remove("button", (node) => !node.closest(HEADINGS));
  // The ¶ or # that links to a heading.
  remove('a[href^="#"]', (node) => !/[\p{L}\p{N}]/u.test(textOf(node)));
  remove("aside, header, footer", isLinks);
  remove(
    "[class], [id]",
    (node) => MENU_NAMES.test(`${node.getAttribute("class")} ${node.getAttribute("id")}`) && isLinks(node),
  );
}

/** Whether it is mostly links. One in a heading is not counted, since many a heading links to itself. */
function isLinks(node: DomNode): boolean {
  const links = node
    .querySelectorAll("a[href]")
    .filter((link) => !link.closest(HEADINGS) && !link.querySelector(HEADINGS));
  return links.reduce((length, link) => length + textOf(link).length, 0) > textOf(node).length / 2;
}

/** Where a page says which part is its content, all of that is kept. Readability drops parts of a manual that are short or have links. */
function markedArticle(page: DomNode): DomNode | undefined {
  const main = page.querySelectorAll("main, [role=main]").find(textOf);
  const whole = textOf(main ?? page.querySelector("body")).length;
  const articles = (main ?? page)
    .querySelectorAll("article")
    .filter((article) => textOf(article).length > whole / 2);
  const isOneOfMany =
    (main ?? page).querySelectorAll("article").filter((one) => one.querySelector("h1, h2")).length > 1;
  return (isOneOfMany ? undefined : articles[0]) ?? main;
}

function guessedArticle(page: DomNode): DomNode | undefined {
  const options = { charThreshold: 100, serializer: (node: unknown) => node as DomNode };
  return new Readability(page, options).parse()?.content ?? undefined;
}
