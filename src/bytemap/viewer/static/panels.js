// The parts of the page that only show something: status, notices, schema, details and types.

import { amount, byId, element } from "./common.js";

export function showStatus(text, className) {
  Object.assign(byId("status"), { textContent: text, className });
}

export function showSummary(summary) {
  const count = (level) => summary.notices.filter((each) => each.level === level).length;
  byId("about").textContent = [amount(summary.size, "byte"), summary.title].filter(Boolean).join(" · ");
  byId("legend").hidden = !summary.has_fields;
  for (const id of ["tree", "table"]) byId(id).classList.toggle("stale", summary.is_stale);
  const stale = summary.is_stale ? "; showing the last valid schema" : "";
  if (summary.activity) showStatus(`${summary.activity}…`, "");
  else if (count("error")) showStatus(amount(count("error"), "error") + stale, "error");
  else if (count("warning")) showStatus(amount(count("warning"), "warning"), "warning");
  else if (summary.has_fields && !stale) showStatus("no errors", "good");
  else showStatus(`no schema${stale}`, "");
}

export function showNotices({ notices, schema_text }, visit) {
  const lines = schema_text.split(/\r\n?|\n/);
  const buttons = notices.map((notice) => {
    const line = notice.schema_line;
    const excerpt = line && element("code", "", `${line} │ ${lines[line - 1] ?? ""}`);
    const level = element("b", "", notice.level);
    const button = element("button", `notice ${notice.level}`, level, notice.message, excerpt);
    button.addEventListener("click", () => visit(notice));
    return button;
  });
  byId("notices").replaceChildren(...buttons);
}

export function showSchema({ notices, schema_text }) {
  const rows = schema_text.trimEnd().split(/\r\n?|\n/).flatMap((text, index) => {
    const errors = notices.filter((each) => each.schema_line === index + 1);
    const [, key, rest] = text.match(/^(\s*[\w.-]+:(?!\S))?(.*)$/s);
    const label = element("span", "label", String(index + 1));
    const row = element("div", errors.length ? "row wrong" : "row", label, element("span", "key", key), rest);
    row.dataset.line = index + 1;
    return [row, ...errors.map((each) => element("div", "message", each.message))];
  });
  byId("schema").replaceChildren(...(schema_text ? rows : [element("div", "empty", "There is no schema yet.")]));
}

function placeText([start, stop], place) {
  const where = `${amount(stop - start, "byte")} at offset ${start} (0x${start.toString(16)})`;
  return place ? `${where}, line ${place[0]}, column ${place[1]}` : where;
}

export function showDetails({ node, span, place, byPath }, summary) {
  const part = (className, text) => text && element("span", className, text);
  const where = span && part("dim", (byPath ? "" : "selected: ") + placeText(span, place));
  if (!node) {
    const name = summary.has_fields && span && span[0] < (summary.previewed ?? Infinity) ? "No field claims this byte" : "";
    byId("details").replaceChildren(element("div", "", name && element("b", "", name), where));
    return;
  }
  const value = [node.value, node.unit].filter(Boolean).join(" ");
  const own = !byPath && node.span && part("dim", placeText(node.span));
  const facts = node.facts.map(([key, fact]) => part("dim", `${key}: ${fact}`));
  byId("details").replaceChildren(
    element("div", "", element("b", "", node.label), part("type", node.type), part("value", value), own, where),
    element("div", "", part("failed", node.error), part("doc", node.doc), ...facts),
  );
}

export function showTypes({ types }) {
  const tables = types.map(({ headings, rows }) => {
    const head = element("tr", "", ...headings.map((text) => element("th", "", text)));
    const body = rows.map(({ name, cells, fits }) => {
      const values = cells.map((text) => element("td", text === null ? "dim" : "", text ?? "–"));
      return element("tr", fits ? "fits" : "", element("th", "", name), ...values);
    });
    return element("table", "", element("thead", "", head), element("tbody", "", ...body));
  });
  byId("types").replaceChildren(...tables);
}
