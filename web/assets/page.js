// Links and the form work without this. It adds completions, scrolling, keys, and opening in place.

const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const [box, offers, list, pane] = ["#query", "#completions", "#hits", "#pane"].map($);
const showBusy = (isBusy) => document.body.classList.toggle("busy", isBusy);
const isPlain = (event) => !(event.ctrlKey || event.metaKey || event.altKey);
const STOPPED = `<div class="trouble" role="alert"><h2>hushdex does not answer</h2>
  <p>Start <code>hushdex web</code> again, and open the address that it prints.</p></div>`;

// Markup that our own server rendered, or null if it has stopped.
async function fragment(address) {
  try {
    const response = await fetch(address);
    return response.headers.get("content-type").startsWith("text/html") ? await response.text() : null;
  } catch (error) {
    return null;
  }
}

function completions() {
  let [typed, timer, latest] = ["", 0, 0];
  const chosen = () => offers.querySelector("[aria-selected=true]");

  function offer(words) {
    latest += 1;
    clearTimeout(timer);
    offers.replaceChildren(...words.map((word, at) => {
      const option = Object.assign(document.createElement("li"), { id: `offer-${at}`, textContent: word });
      option.setAttribute("role", "option");
      return option;
    }));
    offers.hidden = words.length === 0;
    box.setAttribute("aria-expanded", !offers.hidden);
    box.removeAttribute("aria-activedescendant");
  }

  async function ask(own) {
    const text = box.value.slice(0, box.selectionStart);
    // A search will say what is wrong with the store, so a failure here only offers nothing.
    const answer = await fetch("complete", { method: "POST", body: text })
      .then((response) => response.json())
      .catch(() => ({ typed: "", words: [] }));
    if (own === latest) {
      typed = answer.typed;
      offer(answer.words);
    }
  }

  function accept(option) {
    const [end, word] = [box.selectionStart, option.textContent];
    if (box.value.slice(0, end).endsWith(typed)) box.setRangeText(word, end - typed.length, end, "end");
    offer([]);
  }

  function choose(step) {
    const options = [...offers.children, null];
    const next = options[(options.indexOf(chosen()) + step + options.length) % options.length];
    [...offers.children].forEach((option) => option.setAttribute("aria-selected", option === next));
    box.setAttribute("aria-activedescendant", next ? next.id : "");
  }

  box.addEventListener("input", () => {
    clearTimeout(timer);
    if (chosen()) chosen().removeAttribute("aria-selected");
    timer = setTimeout(ask, 120, ++latest);
  });
  box.addEventListener("blur", () => offer([]));
  box.form.addEventListener("submit", () => offer([]));
  box.addEventListener("keydown", (event) => {
    if (offers.hidden || event.isComposing) return;
    const option = chosen();
    if (event.key === "ArrowDown" || event.key === "ArrowUp") choose(event.key === "ArrowDown" ? 1 : -1);
    else if (event.key === "Escape") offer([]);
    else if (option && (event.key === "Tab" || event.key === "Enter")) accept(option);
    else return;
    const searches = event.key === "Enter" && !option.textContent.endsWith(":");
    if (!searches) event.preventDefault();
  });
  offers.addEventListener("mousedown", (event) => {
    event.preventDefault();
    if (event.target.matches("li")) accept(event.target);
  });
}

const nearingEnd = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => loadMore(entry.target)),
  { root: $("#results"), rootMargin: "600px" },
);

async function loadMore(link) {
  const line = link.parentElement;
  if (line.hasAttribute("aria-busy")) return;
  nearingEnd.unobserve(link);
  line.setAttribute("aria-busy", true);
  link.textContent = "Loading…";
  const markup = await fragment(link.dataset.more);
  const [hadFocus, last] = [link === document.activeElement, line.previousElementSibling];
  line.outerHTML = markup === null ? `<li class="broken">${STOPPED}</li>` : markup;
  if (hadFocus) (last.nextElementSibling || last).querySelector("a").focus();
  watchList();
}

function watchList() {
  all(".more a").forEach((link) => nearingEnd.observe(link));
  for (const hit of all(".hit")) {
    if (hit.search === location.search) hit.setAttribute("aria-current", true);
    else hit.removeAttribute("aria-current");
  }
}

// Entries of the history that share this document differ only in what is open.
let shown = location.search;
async function showPane(takesFocus) {
  const [wanted, before] = [location.search, $(".hit[aria-current]")];
  if (wanted === shown) return;
  shown = wanted;
  watchList();
  showBusy(true);
  const markup = await fragment(`pane${wanted}`);
  if (wanted !== shown) return;
  showBusy(false);
  pane.innerHTML = markup === null ? `<article tabindex="-1">${STOPPED}</article>` : markup;
  const target = $("article") ? takesFocus && $("article") : before;
  if (target) target.focus();
}

function open(link, takesFocus) {
  if (link.search !== location.search) history.pushState(null, "", link.href);
  showPane(takesFocus);
}

function step(by) {
  const hits = all(".hit");
  const from = hits.includes(document.activeElement) ? document.activeElement : $(".hit[aria-current]");
  const next = from ? hits[hits.indexOf(from) + by] : hits[0];
  if (!next) return;
  next.focus();
  if ($("article")) open(next, false);
}

// A click narrows the search that is shown. Arrows may be passing through, and new words wait for Enter.
function groupMenu(menu) {
  let isByPointer = true;
  menu.addEventListener("pointerdown", () => (isByPointer = true));
  menu.addEventListener("keydown", (event) => {
    isByPointer = false;
    if (event.key === "Enter" && !menu.selectedOptions[0].defaultSelected) box.form.requestSubmit();
  });
  menu.addEventListener("change", () => isByPointer && box.value === box.defaultValue && box.form.requestSubmit());
}

// The chart is one stop for Tab, and arrows move within it.
function chart() {
  const bars = all("a.bar");
  const first = $("a.bar[aria-current]") || bars[0];
  bars.forEach((bar) => bar.setAttribute("tabindex", bar === first ? 0 : -1));
  first.scrollIntoView({ block: "nearest", inline: "center" });
  $("#chart").addEventListener("keydown", (event) => {
    const next = bars[bars.indexOf(event.target) + { ArrowLeft: 1, ArrowRight: -1 }[event.key]];
    if (next && isPlain(event)) {
      event.preventDefault();
      next.focus();
    }
  });
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || !isPlain(event) || event.shiftKey) return;
  if (link.matches(".hit, #close, [data-more]")) event.preventDefault();
  if (link.matches(".hit, #close")) open(link, true);
  else if (link.matches("[data-more]")) loadMore(link);
  else if (link.pathname === location.pathname && !link.hash) showBusy(true);
});

document.addEventListener("keydown", (event) => {
  if (!box || event.defaultPrevented || event.isComposing || !isPlain(event) || event.target.matches("select")) return;
  const [isTyping, isReading] = [event.target === box, event.target.closest("article")];
  const by = { j: !isTyping && 1, k: !isTyping && -1, ArrowDown: !isReading && 1, ArrowUp: !isReading && !isTyping && -1 };
  if (by[event.key] && list) step(by[event.key]);
  else if (event.key === "/" && !isTyping) box.select(), box.focus();
  else if (event.key === "Escape" && isTyping) box.blur();
  else if (event.key === "Escape" && $("#close")) open($("#close"), true);
  else return;
  event.preventDefault();
});

addEventListener("pageshow", () => showBusy(false));
if (box) {
  completions();
  box.form.addEventListener("submit", () => showBusy(true));
  const caret = Number(box.dataset.caret || box.value.length);
  box.setSelectionRange(caret, caret);
}
if ($("#group")) groupMenu($("#group"));
if (list) {
  watchList();
  addEventListener("popstate", () => showPane(true));
}
if ($("a.bar")) chart();
