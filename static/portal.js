// Everything works without this script. It hides what does not apply, and saves a few clicks.
"use strict";

// A field marked data-when="name=a,b" shows only while that other field has one of those values.
function showWhatApplies() {
  for (const box of document.querySelectorAll("[data-when]")) {
    const [name, values] = box.dataset.when.split("=");
    const form = box.closest("form");
    const isShown = !form.querySelector(`[name="${name}"]`).closest("[data-when][hidden]");
    box.hidden = !(isShown && values.split(",").includes(new FormData(form).get(name) ?? ""));
  }
}

// Dates are typed as dd/mm/yyyy. Those who prefer the mouse get the browser's calendar beside the field.
function addCalendar(field) {
  const calendar = Object.assign(document.createElement("input"), { type: "date", className: "calendar", tabIndex: -1 });
  calendar.setAttribute("aria-hidden", "true");
  calendar.addEventListener("pointerdown", () => (calendar.value = field.value.split("/").reverse().join("-")));
  calendar.addEventListener("change", () => (field.value = calendar.value.split("-").reverse().join("/")));
  field.after(calendar);
}

document.addEventListener("DOMContentLoaded", () => {
  showWhatApplies();
  document.querySelectorAll("[data-date]").forEach(addCalendar);
  document.querySelector(".is-invalid, [data-focus]")?.focus();
});

document.addEventListener("change", ({ target }) => {
  showWhatApplies();
  if (target.matches("[data-submits]")) target.form.requestSubmit();
  if (target.matches("[data-ticks-all]")) {
    for (const box of document.querySelectorAll("input[name=case]")) box.checked = target.checked;
  }
});

// Forms in which something was typed. Leaving the page by any other way asks first.
const unsent = new Set();

document.addEventListener("input", ({ target }) => {
  if (target.form?.method === "post" && target.matches("textarea, [type=text], [type=file]")) unsent.add(target.form);
  target.classList.remove("is-invalid");
});

window.addEventListener("beforeunload", (event) => {
  if (unsent.size) event.preventDefault();
});

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-prints]")) window.print();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.getElementById("search")?.focus();
  }
});

// The server ignores a second click too; this spares it the request.
document.addEventListener("submit", (event) => {
  const form = event.target;
  unsent.delete(form);
  if (form.method === "post" && Date.now() - (form.dataset.sentAt ?? 0) < 1000) event.preventDefault();
  else form.dataset.sentAt = Date.now();
});

// The live checks must not upload files, so a chosen file counts there as a link.
document.addEventListener("htmx:configRequest", ({ detail }) => {
  for (const [name, value] of [...detail.formData]) {
    if (!(value instanceof File)) continue;
    detail.formData.delete(name);
    if (value.name) {
      detail.formData.set(name.replace(/_file$/, "_url"), "https://example.invalid/");
      detail.formData.delete(name.replace(/_file$/, "_token"));
    }
  }
});
