// Quotes the best passage under each search result, and puts a definition first.
// tools/prose_search.py writes BOOK_PROSE.
addEventListener("DOMContentLoaded", () => {
  const REACH = 130; // characters on either side of the first match
  const GLOSSARY = "chapters/notation";
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const stemmer = new Stemmer();
  const words = splitQuery(query.toLowerCase()).filter((word) => !stopwords.includes(word));
  // A stem may end in a letter that the word lacks, as "densiti" does.
  const stems = words.map((word) => [...stemmer.stemWord(word)].filter((c, i) => c === word[i]).join(""));
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}])((?:${stems.join("|") || "$^"})\\p{L}*)`, "iu");
  const matches = (text) => stems.filter((stem) => text.toLowerCase().includes(stem)).length;
  // An entry of the glossary is its term, a full stop, and the definition. The shortest term fits best.
  const term = (text) => text.split(". ")[0];
  const defines = (text) => text.length > term(text).length && matches(term(text)) === stems.length;
  const score = (text, page) => matches(text) + (page === GLOSSARY && defines(text) ? 1 / term(text).length : 0);

  const excerpt = (text) => {
    const at = Math.max(text.search(pattern), 0);
    const from = at > REACH ? text.indexOf(" ", at - REACH) + 1 : 0;
    const to = text.indexOf(" ", from + 2 * REACH);
    return (from ? "… " : "") + (to < 0 ? text.slice(from) : `${text.slice(from, to)} …`);
  };

  const quote = (item) => {
    const link = item.querySelector("a");
    const [, page, anchor] = link.getAttribute("href").match(/(.*)\.html(#.*)?/);
    const passages = (BOOK_PROSE[page] ?? []).filter(([section]) => !anchor || section === anchor);
    if (!passages.length) return; // a name in the library, which Sphinx describes itself
    const better = (best, next) => (score(next[1], page) > score(best[1], page) ? next : best);
    const [section, text] = passages.reduce(better);
    if (matches(text)) link.hash = section;
    if (section.startsWith("#term-") && defines(text)) item.parentNode.prepend(item);
    const paragraph = Object.assign(document.createElement("p"), { className: "context" });
    const mark = (word) => Object.assign(document.createElement("span"), { className: "highlighted", textContent: word });
    paragraph.append(...excerpt(text).split(pattern).map((piece, i) => (i % 2 ? mark(piece) : piece)));
    item.append(paragraph);
  };

  const results = document.getElementById("search-results");
  const seen = new WeakSet();
  const quoteNew = () => {
    for (const item of results.querySelectorAll("ul.search > li")) {
      if (!seen.has(item)) quote(item);
      seen.add(item);
    }
  };
  new MutationObserver(quoteNew).observe(results, { childList: true, subtree: true });
  quoteNew();
});
