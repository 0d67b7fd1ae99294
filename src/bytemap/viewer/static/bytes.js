// The file as bytes or as lines, coloured by the fields that claim them.

import { COLOURS, ask, byId, element, holds, within } from "./common.js";
import { Scroller } from "./scroller.js";

const CHARACTER = 7.6; // pixels, a little over the width of one
const LABEL = 9; // characters
const WIDE_ENOUGH = 600; // pixels, for 16 bytes in a row

const hex = (number, digits) => number.toString(16).padStart(digits, "0");

export class BytesPane extends Scroller {
  asLines = false;
  left = 0;
  width = 16;
  #cells = [];
  #shown = "";
  #dragged = null;

  constructor(app) {
    super(byId("bytes"), app, 1);
    this.content.addEventListener("pointerdown", (event) => this.#onPress(event));
    this.content.addEventListener("pointerover", (event) => this.#onPoint(event));
    this.content.addEventListener("pointerleave", () => (byId("pointed").textContent = ""));
    addEventListener("pointerup", () => (this.#dragged = null));
  }

  get #columns() {
    return within(Math.floor(this.content.clientWidth / CHARACTER) - LABEL, 1, 400);
  }

  #measure() {
    const width = this.pane.clientWidth < WIDE_ENOUGH ? 8 : 16;
    if (!this.asLines) this.first = Math.floor((this.first * this.width) / width);
    this.width = width;
    this.total = this.asLines ? this.app.summary.lines : Math.ceil(this.app.summary.size / width);
    this.first = within(this.first, 0, Math.max(this.total - 1, 0));
  }

  /** Scroll to the cursor. */
  reveal() {
    const { cursor, place } = this.app.selection;
    this.#measure();
    if (this.asLines && place) {
      this.include(place[0] - 1);
      const column = place[1] - 1;
      if (column < this.left || column >= this.left + this.#columns) {
        this.left = Math.max(column - Math.floor(this.#columns / 2), 0);
      }
    } else if (!this.asLines && cursor !== null) {
      this.include(Math.floor(cursor / this.width));
    }
    return this.draw();
  }

  async load() {
    this.#measure();
    const { first, count, left, width, asLines } = this;
    const wanted = JSON.stringify([this.app.version, first, count, left, this.#columns, asLines]);
    if (wanted !== this.#shown) {
      const answer = asLines
        ? await ask("text_rows", { first, count, left, width: this.#columns })
        : await ask("byte_rows", { first, count, width });
      this.#cells = [];
      const rows = asLines ? this.#lineRows(answer, left) : this.#byteRows(answer, width);
      this.#colour(answer.claims);
      this.content.replaceChildren(...rows);
      this.#shown = wanted;
    }
    this.#light();
  }

  #cell(text, offset, className = "") {
    const cell = element("span", `cell ${className}`, text);
    cell.dataset.offset = offset;
    this.#cells.push([offset, cell]);
    return cell;
  }

  #byteRows(answer, width) {
    const pairs = answer.hex.match(/../g) ?? [];
    const numbers = Array.from({ length: width }, (_, i) => element("span", "cell hex", hex(i, 1)));
    const rows = [element("div", "row heading", element("span", "label"), ...numbers)];
    for (let index = 0; index < pairs.length; index += width) {
      const start = answer.start + index;
      const own = pairs.slice(index, index + width);
      const digits = own.map((pair, i) => this.#cell(pair, start + i, pair === "00" ? "hex zero" : "hex"));
      while (digits.length < width) digits.push(element("span", "cell hex"));
      const letters = own.map((pair, i) => {
        const code = parseInt(pair, 16);
        const isVisible = code >= 32 && code < 127;
        return this.#cell(isVisible ? String.fromCharCode(code) : "·", start + i, isVisible ? "" : "zero");
      });
      const label = element("span", "label", hex(start, 8));
      rows.push(element("div", "row", label, ...digits, element("span", "gutter"), ...letters));
    }
    return pairs.length ? rows : [element("div", "empty", "The file is empty.")];
  }

  #lineRows(answer, left) {
    const ruler = Array.from({ length: this.#columns }, (_, i) => {
      const column = left + i + 1;
      const tens = String(Math.ceil(column / 10) * 10);
      return element("span", "cell", tens.at(column - Number(tens) - 1) ?? (column % 5 ? "·" : "+"));
    });
    const rows = answer.rows.map(({ line, text, edges }) => {
      const cells = Array.from(text, (each, i) => this.#cell(each, edges[i], each === " " ? "blank" : ""));
      const end = this.#cell(" ", edges.at(-1), "blank end");
      return element("div", "row", element("span", "label", String(line)), ...cells, end);
    });
    return [element("div", "row heading", element("span", "label"), ...ruler), ...rows];
  }

  #colour(claims) {
    const { has_fields, previewed, size } = this.app.summary;
    const parsed = has_fields ? (previewed ?? size) : 0;
    // Values come last, so that they win over the words and delimiters of their record.
    const ordered = [...claims.filter((c) => c[1] === null), ...claims.filter((c) => c[1] !== null).reverse()];
    for (const [offset, cell] of this.#cells) {
      const claim = ordered.findLast(([span]) => holds(span, offset));
      if (claim) {
        const [span, colour, name] = claim;
        cell.dataset.field = name;
        if (colour !== null) cell.classList.add(`c${colour % COLOURS}`);
        cell.classList.toggle("begins", offset === span[0]);
      } else if (offset < parsed && !cell.classList.contains("blank")) {
        cell.classList.add("unclaimed");
      }
    }
  }

  #light() {
    const { selection, summary } = this.app;
    // An error at the end of the file is marked on its last byte.
    const errors = summary.notices
      .filter((each) => each.level === "error" && each.span)
      .map(({ span }) => [Math.min(span[0], summary.size - 1), span[1]]);
    for (const [offset, cell] of this.#cells) {
      cell.classList.toggle("lit", holds(selection.node?.span, offset));
      cell.classList.toggle("picked", !selection.byPath && holds(selection.span, offset));
      cell.classList.toggle("cursor", !selection.byPath && offset === selection.cursor);
      cell.classList.toggle("wrong", errors.some((span) => holds(span, offset)));
    }
  }

  #onPress(event) {
    if (!event.target.dataset.offset || event.button) return;
    const cursor = Number(event.target.dataset.offset);
    this.#dragged = event.shiftKey ? (this.app.selection.anchor ?? cursor) : cursor;
    this.app.selectBytes(cursor, this.#dragged);
  }

  #onPoint(event) {
    const { offset, field } = event.target.dataset;
    byId("pointed").textContent = offset ? `0x${hex(Number(offset), 1)}  ${field ?? ""}` : "";
    if (offset && this.#dragged !== null) this.app.selectBytes(Number(offset), this.#dragged);
  }

  onWheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (this.asLines && sideways) {
      this.left = Math.max(this.left + Math.round(sideways / CHARACTER), 0);
      this.draw();
    }
    super.onWheel(event);
  }

  onKey({ key, shiftKey }) {
    const across = { ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0;
    const down = this.rowsFor(key) ?? 0;
    if (!across && !down) return false;
    this.app.select(({ cursor, place, anchor: last }) => {
      const anchor = shiftKey ? (last ?? cursor) : null;
      if (this.asLines && place && key !== "Home" && key !== "End") {
        return ["select_column", { line: place[0] + down, column: place[1] + across, anchor }];
      }
      const ends = { Home: 0, End: this.app.summary.size };
      return ["select_bytes", { cursor: ends[key] ?? cursor + across + down * this.width, anchor }];
    });
    return true;
  }
}
