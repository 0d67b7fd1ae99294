// The tree of fields. The page knows which nodes are open; the server finds the rows on screen.

import { COLOURS, ask, byId, element, samePath } from "./common.js";
import { Scroller } from "./scroller.js";

const MOST_OPEN = 300; // All are named in each request.
const STARTER = `No fields yet. To describe this file, save a schema such as this as mine.yaml, \
and run bytemap view again with --schema mine.yaml:

format: mine
byte_order: little
file:
  magic: {type: bytes, size: 4}
  count: {type: uint32}`;

export class TreePane extends Scroller {
  #open = new Map(); // from a path as JSON, to whether the user opened it
  #wanted = null;

  constructor(app) {
    super(byId("tree"), app, 0);
  }

  get #opened() {
    return [...this.#open.keys()].map((key) => JSON.parse(key));
  }

  #isOpen(path) {
    return this.#open.has(JSON.stringify(path));
  }

  open(path, byUser = true) {
    const key = JSON.stringify(path);
    this.#open.set(key, byUser || Boolean(this.#open.get(key)));
    if (this.#open.size > MOST_OPEN) {
      this.#open.delete([...this.#open.keys()].find((each) => JSON.parse(each).length > 1));
    }
  }

  /** Open the way to the selected node, and scroll to it. */
  reveal({ byPath, node, row }) {
    if (node && row === undefined) {
      // What only an earlier byte opened closes again, so that the tree stays short.
      for (const [key, byUser] of this.#open) {
        if (!byUser && !byPath) this.#open.delete(key);
      }
      for (let end = 1; end < node.path.length; end++) this.open(node.path.slice(0, end), false);
      this.#wanted = node.path;
    } else if (node) {
      this.include(row);
    }
    return this.draw();
  }

  toggle(path) {
    if (!this.#open.delete(JSON.stringify(path))) {
      for (let end = 1; end <= path.length; end++) this.open(path.slice(0, end));
    }
    return this.draw();
  }

  async load() {
    const { first, count } = this;
    const reveal = this.#wanted;
    this.#wanted = null;
    const answer = await ask("tree_rows", { opened: this.#opened, first, count, reveal });
    this.settle(first, answer, reveal !== null);
    this.pane.removeAttribute("aria-activedescendant");
    const rows = answer.rows.map((row) => this.#row(row));
    this.content.replaceChildren(...(rows.length ? rows : [element("div", "empty", this.#excuse())]));
  }

  #excuse() {
    if (this.app.summary.activity === "parsing") return "Parsing…";
    return this.app.schemaName ? `The fields appear when ${this.app.schemaName} can be read.` : STARTER;
  }

  #row(node) {
    const isOpen = this.#isOpen(node.path);
    const twist = element("span", "twist", node.children ? (isOpen ? "▾" : "▸") : "");
    if (!node.children && node.colour !== null) twist.classList.add("swatch", `c${node.colour % COLOURS}`);
    const name = element("span", node.failed ? "name failed" : "name", twist, node.name);
    name.style.setProperty("--depth", node.path.length - 1);
    const isPreview = node.children > 0;
    const value = element("span", isPreview ? "value dim" : "value", node.value);
    if (node.unit) value.append(element("span", "dim", ` ${node.unit}`));
    const offset = element("span", "offset", node.span && node.span[0].toString(16));
    const row = element("div", "row", name, value, element("span", "type", node.type), offset);
    const isSelected = samePath(node.path, this.app.selection.node?.path);
    row.role = "treeitem";
    row.ariaLevel = node.path.length;
    row.ariaSelected = isSelected;
    if (node.children) row.ariaExpanded = isOpen;
    if (isSelected) {
      row.id = "selected-field";
      this.pane.setAttribute("aria-activedescendant", row.id);
    }
    row.addEventListener("mousedown", (event) => {
      if (node.children && (event.target === twist || !isOpen || isSelected)) this.toggle(node.path);
      this.app.selectPath(node.path);
    });
    return row;
  }

  onKey({ key }) {
    const move = this.rowsFor(key);
    if (move === undefined && !["ArrowLeft", "ArrowRight", "Enter", " "].includes(key)) return false;
    this.app.select(({ node }) => {
      const path = node?.path ?? [];
      const step = (rows) => ["tree_row", { opened: this.#opened, path, move: rows }];
      if (move !== undefined || !node) return step(move ?? 1);
      const isOpen = node.children > 0 && this.#isOpen(path);
      if (key === "ArrowRight" && isOpen) return step(1);
      if (key === "ArrowLeft" && !isOpen) {
        return ["select_path", { path: path.length > 1 ? path.slice(0, -1) : path }];
      }
      if (node.children) this.toggle(path);
      return step(0);
    });
    return true;
  }
}
