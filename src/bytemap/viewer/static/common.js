// What all panes share. Text enters the page only as text nodes, so it is never markup.

export const COLOURS = 6;

export const byId = (id) => document.getElementById(id);

/** A new element. Children are elements or strings; empty ones are left out. */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

/** The server's answer to a question of answers.py. */
export async function ask(question, parameters = {}) {
  const response = await fetch(`${question}?${encodeURIComponent(JSON.stringify(parameters))}`);
  const answer = await response.json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

export const samePath = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export const pathText = (path) =>
  path.map((step, i) => (typeof step === "number" ? `[${step}]` : i ? `.${step}` : step)).join("");

export const amount = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const within = (number, low, high) => Math.max(low, Math.min(number, high));

export const holds = (span, offset) => Boolean(span) && span[0] <= offset && offset < span[1];
