// Everything works without this script. It hides what does not apply, and saves a few clicks.
"use strict";

// Fields that depend on others ------------------------------------------------------------------------------

// A field marked data-when="name=a,b" shows only while that other field has one of those values.
function showWhatApplies() {
  for (const box of document.querySelectorAll("[data-when]")) {
    const [name, values] = box.dataset.when.split("=");
    const form = box.closest("form");
    const otherIsShown = !form.querySelector(`[name="${name}"]`).closest("[data-when][hidden]");
    const otherMatches = values.split(",").includes(new FormData(form).get(name) ?? "");
    box.hidden = !(otherIsShown && otherMatches);
  }
}

document.addEventListener("DOMContentLoaded", showWhatApplies);
document.addEventListener("change", showWhatApplies);

// Dates -----------------------------------------------------------------------------------------------------

// Dates are typed as dd/mm/yyyy. Those who prefer the mouse get the browser's calendar beside the field.
function addCalendar(field) {
  const calendar = document.createElement("input");
  calendar.type = "date";
  calendar.className = "calendar";
  calendar.tabIndex = -1;
  calendar.setAttribute("aria-hidden", "true");
  calendar.addEventListener("pointerdown", () => {
    calendar.value = field.value.split("/").reverse().join("-");
  });
  calendar.addEventListener("change", () => {
    field.value = calendar.value.split("-").reverse().join("/");
  });
  field.after(calendar);
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("[data-date]").forEach(addCalendar);
});

// Focus and mistakes ----------------------------------------------------------------------------------------

document.addEventListener("DOMContentLoaded", () => {
  const marked = document.querySelector(".is-invalid, [data-focus]");
  (marked ?? document.querySelector("[data-starts-here] :is([type=text], :checked)"))?.focus();
});

document.addEventListener("input", ({ target }) => {
  target.classList.remove("is-invalid");
  if (target.type === "file") {
    // What was said of the last file is not about this one.
    target.closest("fieldset")?.querySelectorAll(".invalid-feedback, .pill-bad").forEach((old) => old.remove());
  }
});

// Shortcuts -------------------------------------------------------------------------------------------------

document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-submits]")) {
    target.form.requestSubmit();
  }
  if (target.matches("[data-ticks-all]")) {
    for (const box of document.querySelectorAll(`input[name=${target.dataset.ticksAll || "case"}]`)) {
      box.checked = target.checked;
    }
  }
});

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-prints]")) {
    window.print();
  }
});

// Sending a form --------------------------------------------------------------------------------------------

const DOUBLE_CLICK_MILLISECONDS = 1000;

// The server ignores a second click too; this spares it the request.
document.addEventListener("submit", (event) => {
  const form = event.target;
  const wasJustSent = Date.now() - (form.dataset.sentAt ?? 0) < DOUBLE_CLICK_MILLISECONDS;
  if (form.method === "post" && wasJustSent) {
    event.preventDefault();
  } else {
    form.dataset.sentAt = Date.now();
  }
});

// Live checks and searches ----------------------------------------------------------------------------------

// The live checks must not upload files, so a chosen file counts there as a link. The check of one file
// uploads only that one.
document.addEventListener("htmx:configRequest", ({ detail }) => {
  if (detail.elt.dataset.checksFile) {
    detail.formData.set("checking_files", "1");
  }
  const files = [...detail.formData].filter(([, value]) => value instanceof File);
  for (const [name, file] of files) {
    if (name === detail.elt.dataset.checksFile) {
      continue;
    }
    detail.formData.delete(name);
    if (file.name) {
      detail.formData.set(name.replace(/_file$/, "_url"), "https://example.invalid/");
      detail.formData.delete(name.replace(/_file$/, "_token"));
    }
  }
});

// An answer that came during a click would move or replace what is being pressed, and the click would be
// lost. Such an answer is dropped and asked for again, after the delay that follows any typing.
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (document.querySelector("a:active, button:active") && !detail.requestConfig.elt.dataset.checksFile) {
    detail.shouldSwap = false;
    htmx.trigger(detail.requestConfig.elt, "input");
  }
});
