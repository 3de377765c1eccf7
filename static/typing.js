// Keeps what is typed into a form marked data-keeps until the portal has taken it, and brings it back
// whenever that form is shown again: after another subtype, another form of the page, or signing in anew.
// It lives in the tab's own storage, so it goes with the tab, and also on signing out.
"use strict";

const TYPING = "typing ";
const SENT_FORM = "sent form";
const TYPIST = "typist";
const KEPT_FIELDS = "textarea, select, input:not([type=hidden], [type=password], [type=file], .calendar)";

function typingKey(form) {
  return TYPING + (form.dataset.keeps || form.getAttribute("action") || location.pathname + location.search);
}

function typedInto(form) {
  return JSON.parse(sessionStorage.getItem(typingKey(form)) ?? "{}");
}

function keptFields(form) {
  return [...form.querySelectorAll(KEPT_FIELDS)].filter((field) => field.name);
}

function isTicked(field) {
  return field.type === "checkbox" || field.type === "radio";
}

// Only the fields that the clerk has touched, so that the rest come fresh from the portal.
function keepTyping({ target }) {
  const field = target.matches(".calendar") ? target.previousElementSibling : target;
  const form = field.closest("form[data-keeps]");
  if (form && (field.type === "file" || keptFields(form).includes(field))) {
    // Of a file, only its name can be kept.
    const values = new FormData(form).getAll(field.name).map((value) => value.name ?? value);
    const typed = { ...typedInto(form), [field.name]: values };
    sessionStorage.setItem(typingKey(form), JSON.stringify(typed));
  }
}

// Returns whether that changed the field.
function giveBack(field, values) {
  const before = isTicked(field) ? field.checked : field.value;
  if (isTicked(field)) {
    field.checked = values.includes(field.value);
  } else if (!field.options || [...field.options].some((option) => option.value === values[0])) {
    field.value = values[0] ?? "";
  }
  return before !== (isTicked(field) ? field.checked : field.value);
}

// A page that answers the form itself, with its errors, has stored the good files and speaks of the others.
function filesToChooseAgain(form, typed) {
  const isStored = (field) => form.elements[field.name.replace(/_file$/, "_token")]?.value;
  const fields = [...form.querySelectorAll("input[type=file]:not(.is-invalid)")];
  return fields.filter((field) => !isStored(field)).flatMap((field) => typed[field.name] ?? []).filter(Boolean);
}

function restoreTyping(form) {
  const typed = typedInto(form);
  const known = keptFields(form).filter((field) => Object.hasOwn(typed, field.name));
  const changed = known.filter((field) => giveBack(field, typed[field.name]));
  for (const field of changed) {
    field.closest("details")?.setAttribute("open", "");
  }
  const lostFiles = filesToChooseAgain(form, typed);
  if (changed.length || lostFiles.length) {
    const notice = document.getElementById("restored").content.firstElementChild.cloneNode(true);
    const aboutFiles = notice.querySelector("[data-lost-files]");
    aboutFiles.append(` ${lostFiles.join(", ")}`);
    aboutFiles.hidden = !lostFiles.length;
    notice.querySelector("[data-forgets]").addEventListener("click", () => {
      form.reset();
      form.querySelector(KEPT_FIELDS).dispatchEvent(new Event("change", { bubbles: true }));
      sessionStorage.removeItem(typingKey(form));
      notice.remove();
    });
    form.before(notice);
  }
}

// The portal took the form if it led to another page, or to this one by a redirect. A page that is
// shown to nobody, as those for signing in and for an expired form are, means that it never arrived.
function settleSentForm() {
  const key = sessionStorage.getItem(SENT_FORM);
  sessionStorage.removeItem(SENT_FORM);
  const [visit] = performance.getEntriesByType("navigation");
  const wasTaken = document.body.dataset.user && visit.type === "navigate" && visit.redirectCount > 0;
  if (key && wasTaken) {
    sessionStorage.removeItem(key);
  }
}

function forgetAllTyping() {
  for (const key of Object.keys(sessionStorage).filter((name) => name.startsWith(TYPING))) {
    sessionStorage.removeItem(key);
  }
}

function startKeeping() {
  settleSentForm();
  const user = document.body.dataset.user;
  if (!user) {
    return;
  }
  if (sessionStorage.getItem(TYPIST) !== user) {
    forgetAllTyping();
    sessionStorage.setItem(TYPIST, user);
  }
  document.querySelectorAll("form[data-keeps]").forEach(restoreTyping);
}

startKeeping();
document.addEventListener("input", keepTyping);
document.addEventListener("change", keepTyping);

// The reason to go ahead is asked for by a live check, after the page has loaded.
document.addEventListener("htmx:afterSwap", ({ target }) => {
  const reason = target.querySelector("textarea[name=consent]");
  if (reason && !reason.value) {
    giveBack(reason, typedInto(reason.form).consent ?? []);
  }
});

// Leaving -----------------------------------------------------------------------------------------------------

// Within the portal nothing typed is lost, so only closing the tab, or leaving a chosen file, asks first.
const touchedForms = new Set();
let staysInThePortal = false;

document.addEventListener("input", ({ target }) => {
  staysInThePortal = false;
  if (target.form?.method === "post" && target.matches("textarea, [type=text], [type=file]")) {
    touchedForms.add(target.form);
  }
});

document.addEventListener("click", ({ target }) => {
  staysInThePortal = target.closest("a[href]")?.origin === location.origin;
});

document.addEventListener("htmx:beforeOnLoad", ({ detail }) => {
  staysInThePortal ||= Boolean(detail.xhr.getResponseHeader("HX-Redirect"));
});

document.addEventListener("submit", ({ target: form }) => {
  staysInThePortal = true;
  touchedForms.delete(form);
  if (form.matches("[data-signs-out]")) {
    forgetAllTyping();
  } else if (form.matches("[data-keeps]")) {
    sessionStorage.setItem(SENT_FORM, typingKey(form));
  }
});

window.addEventListener("beforeunload", (event) => {
  const hasChosenFile = (form) => [...form.elements].some((field) => field.files?.length);
  const isSafe = (form) => staysInThePortal && form.matches("[data-keeps]") && !hasChosenFile(form);
  if (![...touchedForms].every(isSafe)) {
    event.preventDefault();
  }
});
