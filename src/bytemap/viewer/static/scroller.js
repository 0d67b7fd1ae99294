// A pane that shows a few rows of very many. A browser's own scrolling ends at some million pixels.

import { element, within } from "./common.js";

const ROW = 20;
const SHORTEST_THUMB = 24;

/** A subclass has `load`, which fetches and draws the rows from `first` on, and `onKey`. */
export class Scroller {
  first = 0;
  total = 0;
  #loading = null;
  #isOutdated = false;
  #wheel = 0;

  /** `reserved` is the height in rows of what does not scroll. */
  constructor(pane, app, reserved) {
    Object.assign(this, { pane, app, reserved });
    this.content = element("div", "content");
    this.thumb = element("div", "thumb");
    this.track = element("div", "track", this.thumb);
    pane.append(this.content, this.track);
    pane.addEventListener("wheel", (event) => this.onWheel(event), { passive: true });
    pane.addEventListener("keydown", (event) => {
      if (!event.altKey && !event.metaKey && this.onKey(event)) event.preventDefault();
    });
    this.track.addEventListener("pointerdown", (event) => this.#drag(event));
    new ResizeObserver(() => this.draw()).observe(pane);
  }

  /** How many rows fit. */
  get count() {
    return within(Math.floor(this.content.clientHeight / ROW) - this.reserved, 1, 200);
  }

  /** The rows that a key moves by, if it moves up or down. */
  rowsFor(key) {
    const { count, total } = this;
    const moves = { ArrowUp: -1, ArrowDown: 1, PageUp: -count, PageDown: count };
    return { ...moves, Home: -total, End: total }[key];
  }

  scrollTo(row) {
    this.first = within(Math.round(row), 0, Math.max(this.total - this.count, 0));
    return this.draw();
  }

  /** Set `first` so that a row is shown: at the edge if it is near, and else well inside. */
  include(row) {
    const { first, count } = this;
    if (row === first - 1) this.first = row;
    else if (row === first + count) this.first += 1;
    else if (row < first || row > first + count) this.first = row - Math.floor(count / 3);
    this.first = within(this.first, 0, Math.max(this.total - count, 0));
  }

  /** Take the server's word for the rows. A preview lacks most, and must not lose the place. */
  settle(asked, { first, total }, hasMoved) {
    this.total = total;
    if (this.first === asked && (hasMoved || !this.app.summary.previewed)) this.first = first;
  }

  /** Load the rows. Calls that come meanwhile are served by one more load. */
  draw() {
    this.#isOutdated = true;
    this.#loading ??= this.#loadAll().finally(() => (this.#loading = null));
    return this.#loading;
  }

  async #loadAll() {
    while (this.#isOutdated && this.app.summary && !this.pane.hidden) {
      this.#isOutdated = false;
      await this.load().catch((error) => this.app.complain(error));
      this.#placeThumb();
    }
  }

  onWheel(event) {
    if (event.shiftKey) return;
    this.#wheel += event.deltaY * [1 / ROW, 1, this.count][event.deltaMode];
    const rows = Math.trunc(this.#wheel);
    this.#wheel -= rows;
    if (rows) this.scrollTo(this.first + rows);
  }

  #placeThumb() {
    const room = this.track.clientHeight;
    const hidden = this.total - this.count;
    this.thumb.hidden = hidden <= 0;
    if (hidden <= 0) return;
    const height = Math.max((room * this.count) / this.total, SHORTEST_THUMB);
    this.thumb.style.height = `${height}px`;
    this.thumb.style.top = `${(room - height) * Math.min(this.first / hidden, 1)}px`;
  }

  #drag(start) {
    const track = this.track.getBoundingClientRect();
    const thumb = this.thumb.getBoundingClientRect();
    const grip = start.target === this.thumb ? start.clientY - thumb.top : thumb.height / 2;
    const move = (event) => {
      const share = (event.clientY - grip - track.top) / (track.height - thumb.height);
      this.scrollTo(share * (this.total - this.count));
    };
    start.preventDefault();
    this.track.setPointerCapture(start.pointerId);
    this.track.onpointermove = move;
    this.track.onlostpointercapture = () => (this.track.onpointermove = null);
    move(start);
  }
}
