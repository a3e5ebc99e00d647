// Sends a form of the class `upload` with a progress bar. A refusal is shown in place, so the
// chosen file stays chosen. Without this script the browser sends the same form itself.
"use strict";

document.addEventListener("submit", (event) => {
  const form = /** @type {HTMLFormElement} */ (event.target);
  if (!form.matches(".upload")) return;
  event.preventDefault();
  if (!form.classList.contains("htmx-request")) upload(form);
});

// A file that is dropped anywhere on the page goes to the form, and never replaces the page.
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  document.addEventListener(type, (event) => {
    const under = /** @type {Element} */ (event.target);
    /** @type {HTMLInputElement} */
    const input = under.closest?.("input[type=file]") ?? document.querySelector(".upload [name=file]");
    if (!input || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    input.classList.toggle("dropping", type === "dragover");
    if (type !== "drop" || !event.dataTransfer.files.length) return;
    const first = new DataTransfer();
    first.items.add(event.dataTransfer.files[0]);
    input.files = first.files;
  });
}

/** @param {HTMLFormElement} form */
function upload(form) {
  /** @type {HTMLElement} */
  const transfer = form.querySelector(".transfer");
  const [bar, status] = /** @type {[HTMLProgressElement, Element]} */ ([...transfer.children]);
  /** @type {(text: string, className?: string) => Element} */
  const say = (text, className = "hint") => Object.assign(status, { textContent: text, className });
  /** @type {(verb: string) => (progress: ProgressEvent) => void} */
  const show = (verb) => (progress) => {
    if (progress.lengthComputable) bar.value = progress.loaded / progress.total;
    if (status.textContent !== verb) say(verb);
  };
  form.querySelectorAll(".error").forEach((error) => error.remove());
  form.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
  form.classList.add("htmx-request");
  transfer.hidden = bar.hidden = false;
  say("Sending…");

  const request = new XMLHttpRequest();
  request.open("POST", form.action);
  request.setRequestHeader("Accept", "application/problem+json");
  request.responseType = "blob";
  request.upload.onprogress = show("Sending…");
  request.upload.onload = () => {
    bar.removeAttribute("value");
    say("Working…");
  };
  request.onprogress = show("Receiving…");
  request.onloadend = async () => {
    form.classList.remove("htmx-request");
    bar.hidden = true;
    const name = request.getResponseHeader("Content-Disposition")?.split("''")[1];
    const type = request.getResponseHeader("Content-Type") ?? "";
    if (name) {
      say("Signed. Downloading ", "banner good");
      save(request.response, decodeURIComponent(name), status);
    } else if (type.includes("json")) {
      const problem = JSON.parse(await request.response.text());
      transfer.hidden = showByField(form, problem);
      say(transfer.hidden ? "" : problem.detail, "banner bad");
    } else if (request.status === 0 || request.status >= 400) {
      say("The transfer broke off, or a proxy refused its size. Try again.", "banner bad");
    } else if (request.responseURL !== form.action) {
      location.assign(request.responseURL);
    } else {
      replaceContent(await request.response.text());
    }
  };
  request.send(new FormData(form));
}

/**
 * @param {Blob} file
 * @param {string} name
 * @param {Element} status
 */
function save(file, name, status) {
  const link = Object.assign(document.createElement("a"), { download: name, textContent: name });
  link.href = URL.createObjectURL(file);
  status.append(link, ".");
  link.click();
}

/**
 * @param {HTMLFormElement} form
 * @param {{detail: string, field?: string}} problem
 */
function showByField(form, problem) {
  const field = /** @type {HTMLInputElement} */ (form.elements.namedItem(problem.field ?? ""));
  const about = field?.id && document.getElementById(`${field.id}-about`);
  if (!about) return false;
  const error = { className: "error", role: "alert", textContent: problem.detail };
  about.prepend(Object.assign(document.createElement("p"), error));
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", about.id);
  if (field.type === "password") field.value = "";
  field.focus();
  return true;
}

/** @param {string} html */
function replaceContent(html) {
  const main = new DOMParser().parseFromString(html, "text/html").querySelector("main");
  document.querySelector("main").replaceWith(main);
  htmx.process(main);
  main.focus();
  scrollTo(0, 0);
}
