// Holds the selection, links the panes through it, and follows the server's snapshots.

import { BytesPane } from "./bytes.js";
import { ask, byId } from "./common.js";
import * as panels from "./panels.js";
import { TablePane } from "./table.js";
import { TreePane } from "./tree.js";

const POLL = 200; // milliseconds
const TABS = ["tree", "table", "schema"];

class App {
  version = null;
  summary = null;
  schemaName = null;
  selection = { span: null, cursor: null, node: null, types: [] };
  #question = ["select_bytes", { cursor: 0 }]; // what gave the selection
  #queue = Promise.resolve();
  #isUntouched = true;
  #wantsLines = null;
  #visited = -1;

  constructor() {
    this.bytes = new BytesPane(this);
    this.tree = new TreePane(this);
    this.table = new TablePane(this);
    for (const name of TABS) byId(`tab-${name}`).onclick = () => this.#showTab(name);
    byId("as-bytes").onclick = () => this.#showLines(false);
    byId("as-lines").onclick = () => this.#showLines(true);
    byId("theme").onclick = switchTheme;
    byId("show-help").onclick = () => byId("help").showModal();
    byId("help").onclick = () => byId("help").close();
    byId("jump").onkeydown = (event) => this.#onJumpKey(event);
    addEventListener("keydown", (event) => this.#onKey(event));
    for (const type of ["keydown", "pointerdown", "wheel"]) {
      addEventListener(type, () => this.#onTouch(), { capture: true, passive: true });
    }
    this.#showTab("tree");
    byId("bytes").focus();
    this.#poll();
  }

  /**
   * Change the selection. `choose` gets the present one, and gives a question, its parameters,
   * and anything to add to the answer. Changes take turns, so that no key press is lost.
   */
  select(choose) {
    return this.#inTurn(async () => {
      const [question, parameters, extra] = choose(this.selection);
      this.#adopt({ ...(await ask(question, parameters)), ...extra }, parameters.anchor);
      await Promise.all([this.bytes, this.tree, this.table].map((pane) => pane.reveal(this.selection)));
    });
  }

  selectBytes(cursor, anchor = null) {
    return this.select(() => ["select_bytes", { cursor, anchor }]);
  }

  selectPath(path, extra) {
    return this.select(() => ["select_path", { path }, extra]);
  }

  complain(error) {
    // A failed fetch means that the server has stopped, which the status says.
    if (error.message.match(/fetch|load failed/i) && error instanceof TypeError) return;
    Object.assign(byId("complaint"), { textContent: error.message, hidden: false });
  }

  #inTurn(work) {
    this.#queue = this.#queue.then(work).catch((error) => this.complain(error));
    return this.#queue;
  }

  #adopt(answer, anchor = null) {
    const byPath = answer.by_path;
    this.selection = { ...answer, byPath, anchor: anchor ?? answer.cursor };
    this.#question = byPath
      ? ["select_path", { path: answer.node?.path ?? [] }]
      : ["select_bytes", { cursor: answer.cursor, anchor }];
    panels.showDetails(this.selection, this.summary);
    panels.showTypes(this.selection);
  }

  async #poll() {
    try {
      const { version, file, schema } = await ask("version");
      byId("file").textContent = file;
      document.title = `${file} · bytemap`;
      this.schemaName = schema;
      if (version !== this.version) await this.#update(version);
    } catch {
      this.version = null;
      panels.showStatus("bytemap view has stopped", "error");
    }
    setTimeout(() => this.#poll(), this.summary?.activity ? POLL / 4 : POLL);
  }

  /** Show a new snapshot, and keep the place: selection, open nodes and scrolling. */
  async #update(version) {
    const summary = await ask("summary");
    Object.assign(this, { summary, version });
    panels.showNotices(summary, (notice) => this.#visit(notice));
    panels.showSchema(summary);
    const hasSwitched = this.#applyLines();
    this.table.offerLists();
    await this.#inTurn(async () => {
      await this.#selectAgain();
      if (hasSwitched) await this.bytes.reveal();
      await Promise.all([this.bytes, this.tree, this.table].map((pane) => pane.draw()));
    });
    if (this.#isUntouched && summary.has_fields) await this.#begin();
    panels.showSummary(summary);
  }

  /** A field that is gone, as after a renaming, gives way to the field now at its bytes. */
  async #selectAgain() {
    const [question, parameters] = this.#question;
    const { cursor, inTable } = this.selection;
    let answer = await ask(question, parameters);
    if (parameters.path && answer.node?.path.length !== parameters.path.length && cursor !== null) {
      answer = await ask("select_bytes", { cursor });
    }
    this.#adopt({ ...answer, inTable }, parameters.anchor);
    // While the fields are missing, the wish for one of them stands.
    if (!this.summary.has_fields || this.summary.previewed) this.#question = [question, parameters];
  }

  /** Start at the first error, or else at the first field, until the user takes over. */
  #begin() {
    const error = this.summary.notices.find((each) => each.level === "error" && each.span);
    this.#isUntouched = !error && Boolean(this.summary.activity);
    return error ? this.#visit(error) : this.selectBytes(0);
  }

  async #visit({ schema_line, span, path }) {
    if (schema_line) {
      this.#showTab("schema");
      byId("schema").querySelector(`[data-line="${schema_line}"]`)?.scrollIntoView({ block: "center" });
    } else if (span || path.length) {
      await this.select(() => ["select_error", { offset: span?.[0] ?? null, path }]);
    }
  }

  #showTab(chosen) {
    for (const name of TABS) {
      byId(name).hidden = name !== chosen;
      byId(`tab-${name}`).ariaSelected = name === chosen;
    }
    byId("lists").hidden = chosen !== "table";
    byId(chosen).focus();
    this[chosen]?.draw();
  }

  /** Show lines or bytes, and say whether that is a change. */
  #applyLines() {
    const { lines, is_text } = this.summary;
    const asLines = Boolean(lines) && (this.#wantsLines ?? is_text);
    byId("as-lines").hidden = !lines;
    byId("as-lines").ariaSelected = asLines;
    byId("as-bytes").ariaSelected = !asLines;
    byId("left").classList.toggle("lines", asLines);
    const hasChanged = asLines !== this.bytes.asLines;
    if (hasChanged) Object.assign(this.bytes, { asLines, first: 0 });
    return hasChanged;
  }

  #showLines(wanted) {
    this.#wantsLines = wanted;
    this.#applyLines();
    this.bytes.reveal();
  }

  #onTouch() {
    this.#isUntouched = false;
    byId("complaint").hidden = true;
  }

  async #onJumpKey({ key, target }) {
    if (key === "Enter") {
      await this.select(() => ["jump", { target: target.value, table: this.table.path }]);
      if (!byId("complaint").hidden) return;
    } else if (key !== "Escape") {
      return;
    }
    byId(this.selection.byPath ? TABS.find((name) => !byId(name).hidden) : "bytes").focus();
  }

  #visitNext() {
    const placed = this.summary.notices.filter((each) => each.span || each.schema_line);
    this.#visited = placed.length ? (this.#visited + 1) % placed.length : -1;
    if (placed.length) this.#visit(placed[this.#visited]);
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
    const action = {
      1: () => this.#showTab("tree"),
      2: () => this.#showTab("table"),
      3: () => this.#showTab("schema"),
      b: () => byId("bytes").focus(),
      e: () => this.#visitNext(),
      g: () => (byId("jump").focus(), byId("jump").select()),
      l: () => this.#showLines(!this.bytes.asLines),
      t: switchTheme,
      "?": () => byId("help").showModal(),
    }[event.key];
    if (action && this.summary) {
      event.preventDefault();
      action();
    }
  }
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? system) === "dark" ? "light" : "dark";
}

new App();
