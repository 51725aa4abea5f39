const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 1120px; margin: 0 auto; padding: 24px; }
h1 { font-size: 24px; margin: 0 0 8px; }
h2 { font-size: 18px; margin: 32px 0 4px; padding-top: 12px; border-top: 1px solid #ddd; }
h1, p, li, figcaption, dd { overflow-wrap: anywhere; }
p { margin: 4px 0 12px; }
.note { color: #555; font-size: 13px; margin: 4px 0; }
.figures { display: flex; flex-wrap: wrap; gap: 16px 32px; align-items: flex-start; margin-bottom: 12px; }
.figures > figure { margin: 0; flex: 0 1 540px; min-width: 0; }
.figures.small { gap: 8px 12px; }
.figures.small > figure { flex-basis: 214px; }
figure figure { margin: 0; }
figure figure > div { font-size: 12px; }
figcaption { font-weight: 600; font-size: 14px; margin-bottom: 4px; }
dl { display: flex; flex-wrap: wrap; gap: 8px 22px; }
dt { color: #555; font-size: 13px; }
dd { margin: 0; font-weight: 600; }
dl.glossary { display: grid; grid-template-columns: max-content 1fr; gap: 4px 16px; margin: 8px 0; }
.glossary dt { color: inherit; font-weight: 600; }
.glossary dd { color: #555; font-size: 13px; font-weight: 400; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 10px; text-align: right; white-space: nowrap; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #888; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
summary { cursor: pointer; }
`;

const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

export function escapeHtml(text: string): string {
  return String(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `title` is text and `parts` are HTML. The page has no script and may fetch nothing. */
export function page(title: string, parts: readonly string[]): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${escapeHtml(title)}</h1>
${parts.join("\n")}
</body>
</html>
`;
}

/** `heading` and `explanation` are text, and `parts` are HTML. Without parts there is no section. */
export function section(heading: string, explanation: string, parts: readonly string[]): string {
  const body = parts.join("\n");
  if (body.trim() === "") return "";
  return `<section><h2>${escapeHtml(heading)}</h2>${paragraph(explanation)}\n${body}</section>`;
}

export function paragraph(text: string): string {
  return text === "" ? "" : `<p>${escapeHtml(text)}</p>`;
}

export function facts(entries: Readonly<Record<string, string | number>>): string {
  const items = Object.entries(entries).map(
    ([name, value]) => `<div><dt>${escapeHtml(name)}</dt><dd>${escapeHtml(String(value))}</dd></div>`,
  );
  return `<dl>${items.join("")}</dl>`;
}

export function glossary(entries: readonly (readonly [term: string, meaning: string])[]): string {
  const items = entries.map(([term, meaning]) => `<dt>${escapeHtml(term)}</dt><dd>${escapeHtml(meaning)}</dd>`);
  return `<dl class="glossary">${items.join("")}</dl>`;
}

/** `caption` and `explanation` are text. */
export function figure(caption: string, html: string, explanation = ""): string {
  const note = explanation === "" ? "" : `<p class="note">${escapeHtml(explanation)}</p>`;
  return `<figure><figcaption>${escapeHtml(caption)}</figcaption>${html}${note}</figure>`;
}

export function figureRow(figures: readonly string[], size: "normal" | "small" = "normal"): string {
  return figures.length === 0 ? "" : `<div class="figures ${size}">${figures.join("\n")}</div>`;
}
