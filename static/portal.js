// Small comforts on top of pages that work without them. Listeners are on the document, so they
// outlive htmx's swaps.
"use strict";

document.addEventListener("click", async (event) => {
  const button = /** @type {Element} */ (event.target).closest("[data-copy]");
  if (!button) return;
  const text = button.closest(".snippet").querySelector("pre");
  try {
    await navigator.clipboard.writeText(text.textContent);
    button.textContent = "Copied";
  } catch {
    // Plain HTTP has no clipboard.
    getSelection().selectAllChildren(text);
    button.textContent = "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
});

// A second press must not repeat an action that is under way.
document.addEventListener("htmx:confirm", (event) => {
  const source = /** @type {Element} */ (event.target);
  if (source.matches("form[method=post].htmx-request")) event.preventDefault();
});

// After a swap, the keyboard and a screen reader start at the error, or else at the new content.
document.addEventListener("htmx:afterSettle", (event) => {
  if (event.target !== document.body) return;
  /** @type {HTMLElement} */
  const wanted = document.querySelector("[autofocus]");
  (wanted ?? document.querySelector("main"))?.focus({ preventScroll: !wanted });
  if (wanted) setTimeout(() => wanted.scrollIntoView({ block: "nearest" }));
});

// With no answer, or with a proxy's own error page, the form stays as it was typed.
document.addEventListener("htmx:sendError", showOutage);
document.addEventListener("htmx:beforeSwap", (event) => {
  const { detail } = /** @type {CustomEvent<{xhr: XMLHttpRequest, shouldSwap: boolean}>} */ (event);
  const { xhr } = detail;
  if (xhr.status < 400 || xhr.responseText.includes('<main id="main"')) return;
  detail.shouldSwap = false;
  showOutage();
});

function showOutage() {
  const banner = document.getElementById("outage") ?? document.createElement("p");
  Object.assign(banner, { id: "outage", className: "banner bad", role: "alert", tabIndex: -1 });
  banner.textContent = "The server did not answer. Check your connection, then try again.";
  document.querySelector("main").prepend(banner);
  banner.focus();
}
