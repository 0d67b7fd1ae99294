// A list of records as a table. It follows the selection into lists at any depth.

import { ask, byId, element, pathText, samePath, within } from "./common.js";
import { Scroller } from "./scroller.js";

export class TablePane extends Scroller {
  path = null;
  #columns = [];
  #wanted = null;

  constructor(app) {
    super(byId("table"), app, 2);
    byId("lists").addEventListener("change", (event) => {
      this.#choose(JSON.parse(event.target.value));
      this.app.selectPath(this.path);
    });
  }

  #choose(path) {
    if (!samePath(path, this.path)) Object.assign(this, { path, first: 0 });
  }

  /** Offer the file's own lists, and the one on show. */
  offerLists() {
    const { lists, activity } = this.app.summary;
    const isInside = (list) => samePath(list, this.path?.slice(0, list.length));
    if (activity !== "parsing" && !lists.some(isInside)) this.#choose(lists[0] ?? null);
    const isOwn = !this.path || lists.some((list) => samePath(list, this.path));
    const options = (isOwn ? lists : [...lists, this.path]).map(
      (path) => new Option(pathText(path), JSON.stringify(path), false, samePath(path, this.path)),
    );
    byId("lists").replaceChildren(...options);
  }

  /** The index of the selected record in this list, and the path on from it. */
  #placeOf({ node }) {
    const isHere = this.path && node && samePath(node.path.slice(0, this.path.length), this.path);
    const [index, ...steps] = isHere ? node.path.slice(this.path.length) : [];
    return { index, steps };
  }

  #columnOf(steps) {
    return this.#columns.findIndex((each) => samePath(each.steps, steps.slice(0, each.steps.length)));
  }

  reveal(selection) {
    // A cell that holds a list stays a cell until it is opened with Enter or a second click.
    if (selection.list && !selection.inTable) this.#choose(selection.list);
    this.offerLists();
    this.#wanted = this.#placeOf(selection).index ?? null;
    return this.draw();
  }

  async load() {
    const wanted = this.#wanted;
    this.#wanted = null;
    if (wanted !== null) {
      this.total = Math.max(this.total, wanted + this.count);
      this.include(wanted);
    }
    const { path, first, count } = this;
    const answer = await ask("table_rows", { path: path ?? [], first, count });
    this.settle(first, answer, wanted !== null);
    this.#columns = answer.columns;
    if (!answer.rows.length) {
      this.content.replaceChildren(element("div", "empty", "There are no records to show."));
      return;
    }
    const hasTypes = new Set(answer.rows.map((row) => row.type)).size > 1;
    const headings = answer.columns.map(({ name, unit, doc }) =>
      Object.assign(element("th", "", name, unit && element("span", "dim", ` ${unit}`)), { title: doc }),
    );
    const head = element("tr", "", element("th", "", "record"), ...headings);
    const rows = answer.rows.map((row, i) => this.#row(row, path, answer.first + i, hasTypes));
    this.content.replaceChildren(element("table", "", element("thead", "", head), element("tbody", "", ...rows)));
    if (wanted !== null) {
      this.content.querySelector("td.chosen")?.scrollIntoView({ block: "nearest", inline: "center" });
    }
  }

  #row({ type, failed, cells }, list, index, hasTypes) {
    const place = this.#placeOf(this.app.selection);
    const chosen = index === place.index ? this.#columnOf(place.steps) : -1;
    const number = element("th", "", hasTypes ? `${type ?? ""} ${index + 1}` : String(index + 1));
    number.addEventListener("mousedown", () => this.app.selectPath([...list, index], { inTable: true }));
    const row = element("tr", failed ? "failed" : "", number);
    row.classList.toggle("chosen", index === place.index);
    cells.forEach((text, column) => {
      const path = [...list, index, ...this.#columns[column].steps];
      const cell = element("td", column === chosen ? "chosen" : "", text);
      cell.addEventListener("mousedown", () => this.app.selectPath(path, { inTable: column !== chosen }));
      row.append(cell);
    });
    return row;
  }

  onKey({ key }) {
    const across = { ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0;
    const down = this.rowsFor(key) ?? 0;
    if (!this.total || !(across || down || key === "Enter" || key === "Backspace")) return false;
    this.app.select((selection) => {
      if (key === "Enter") return ["select_path", { path: selection.node?.path ?? this.path }];
      if (key === "Backspace") return ["select_path", { path: this.path.slice(0, -1) }];
      const { index, steps } = this.#placeOf(selection);
      const row = within(index === undefined && key !== "End" ? this.first : (index ?? 0) + down, 0, this.total - 1);
      // A record of another type lacks some columns, and those are passed.
      const cells = this.content.querySelector("tr.chosen")?.querySelectorAll("td") ?? [];
      let column = this.#columnOf(steps) + across;
      while (across && cells[column]?.textContent === "") column += across;
      const onward = this.#columns[column]?.steps ?? steps;
      return ["select_path", { path: [...this.path, row, ...onward] }, { inTable: true }];
    });
    return true;
  }
}
