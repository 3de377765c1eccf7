// Keyboard shortcuts. A page gives a key its meaning with data-key, and desk/parts/keys.html lists them.
"use strict";

const KEYS_OFF = "keys off";
const ROWS = "main tbody tr:has(a), main [data-row]";

function showKeys() {
  document.getElementById("keys-on").checked = !localStorage.getItem(KEYS_OFF);
  document.getElementById("keys").showModal();
}

function presentRow() {
  return document.activeElement.closest(ROWS);
}

function moveToRow(step) {
  const rows = [...document.querySelectorAll(ROWS)];
  const place = Math.max(rows.indexOf(presentRow()) + step, 0);
  rows[Math.min(place, rows.length - 1)]?.querySelector("a").focus();
}

// A row's keys are its own. Only the page's, or the help's, count when no row is selected.
function meaningsOf(key) {
  const all = [...document.querySelectorAll(`[data-key="${key}"]`)];
  const ofTheRow = all.filter((element) => presentRow()?.contains(element));
  const ofThePage = all.filter((element) => !element.closest(ROWS));
  return ofTheRow.length ? ofTheRow : ofThePage;
}

// One letter never sends anything, nor chooses between two answers: it selects, and Enter presses.
function press(key) {
  const meanings = meaningsOf(key);
  const isChoice = key === "a" && meanings.length > 1;
  if (isChoice) {
    meanings[(meanings.indexOf(document.activeElement) + 1) % meanings.length].focus();
  } else if (meanings[0]?.matches("a")) {
    meanings[0].click();
  } else if (meanings.length) {
    meanings[0].focus();
  } else if (!presentRow() && document.querySelector(`[data-key="${key}"]`)) {
    moveToRow(1);
  }
}

const ACTS = {
  "/": () => document.getElementById("search").focus(),
  "?": showKeys,
  j: () => moveToRow(1),
  k: () => moveToRow(-1),
  x: () => presentRow()?.querySelector("input[type=checkbox]")?.click(),
  a: press,
  h: press,
  l: press,
  m: press,
  n: press,
  p: press,
};

document.addEventListener("keydown", (event) => {
  const field = event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select");
  const help = document.getElementById("keys");
  if (event.key === "Escape") {
    field?.blur();
  }
  const isForTheBrowser = event.ctrlKey || event.metaKey || event.altKey;
  if (field || isForTheBrowser || !help || help.open || localStorage.getItem(KEYS_OFF)) {
    return;
  }
  if (Object.hasOwn(ACTS, event.key)) {
    event.preventDefault();
    ACTS[event.key](event.key);
  }
});

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-shows-keys]")) {
    showKeys();
  }
});

// Speech input types single letters, so they can be switched off (WCAG 2.1.4).
document.addEventListener("change", ({ target }) => {
  if (target.id === "keys-on") {
    localStorage.setItem(KEYS_OFF, target.checked ? "" : "yes");
  }
});
