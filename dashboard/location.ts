import { useEffect, useState } from "preact/hooks";

export function navigate(url: string, { replace = false } = {}): void {
  history[replace ? "replaceState" : "pushState"](null, "", url);
  dispatchEvent(new Event("popstate"));
  if (!replace) scrollTo(0, 0);
}

export function useLocation(): URL {
  const [href, setHref] = useState(location.href);
  useEffect(() => {
    const update = (): void => setHref(location.href);
    addEventListener("popstate", update);
    return () => removeEventListener("popstate", update);
  }, []);
  return new URL(href);
}

/** Has plain clicks on the page's own links change the view without loading the page again. */
export function interceptLinks(): void {
  document.addEventListener("click", (event) => {
    const href = (event.target as Element).closest("a")?.getAttribute("href");
    if (!href?.startsWith("/") || event.metaKey || event.ctrlKey || event.shiftKey || event.button !== 0)
      return;
    event.preventDefault();
    navigate(href);
  });
}

export function taskUrl(id: string): string {
  return `/tasks/${encodeURIComponent(id)}`;
}

export function runUrl(id: string): string {
  return `/runs/${encodeURIComponent(id)}`;
}
