// Saving figures, and choosing a lightpath. The page is complete without either.
"use strict";

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

// A copy of a figure's drawing, without the marks of the reader's choice.
function cleanCopy(figure) {
  const copy = figure.querySelector("svg").cloneNode(true);
  copy.querySelectorAll(".route, .band").forEach((mark) => mark.remove());
  return copy;
}

function saveSvg(figure) {
  const svg = cleanCopy(figure);
  const file = new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
  const link = make("a", { href: URL.createObjectURL(file), download: `${svg.dataset.figure}.svg` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The browser's print dialog writes the PDF, on a sheet of the figure's own size.
function savePdf(figure) {
  const svg = cleanCopy(figure);
  const { width, height } = svg.viewBox.baseVal;
  const size = `@page { size: ${width}px ${height + 1}px; margin: 0 }`;
  const sheet = make("style", { textContent: size });
  const title = document.title;
  document.body.append(svg, sheet);
  document.title = svg.dataset.figure;
  const restore = () => {
    svg.remove();
    sheet.remove();
    document.title = title;
  };
  addEventListener("afterprint", restore, { once: true });
  print();
}

function addExportButtons(figure) {
  const bar = make("div", { className: "export" });
  bar.append(
    make("button", { textContent: "SVG", title: "Save as SVG", onclick: () => saveSvg(figure) }),
    make("button", { textContent: "PDF", title: "Print to PDF", onclick: () => savePdf(figure) }),
  );
  figure.append(bar);
}

function showFacts(chooser, choice) {
  const pairs = choice.facts.flatMap(([label, value]) => [
    make("dt", { textContent: label }),
    make("dd", { textContent: value }),
  ]);
  chooser.querySelector(".facts").replaceChildren(...pairs);
}

function showHistory(chooser, choice) {
  const frame = chooser.querySelector("template").content.children[choice.frame].cloneNode(true);
  frame.querySelectorAll(".swapped").forEach((path, at) => path.setAttribute("d", choice.lines[at]));
  chooser.querySelector("figure svg").replaceChildren(...frame.childNodes);
}

function showRoute(choice) {
  for (const number of choice.fibres) {
    const link = document.querySelector(`[data-fibres~="${number}"]`);
    const mark = link.cloneNode();
    mark.removeAttribute("data-fibres");
    mark.classList.add("route");
    link.parentNode.prepend(mark);
  }
}

// A band over the lightpath's slots, behind all that the spectrum holds.
function showSlots(number) {
  const lightpath = document.querySelector(`svg [data-path="${number}"]`);
  if (!lightpath) return;
  const rows = lightpath.parentNode.querySelector(".rows");
  const { x, width } = lightpath.getBBox();
  const { y, height } = rows.getBBox();
  const band = document.createElementNS(rows.namespaceURI, "path");
  band.setAttribute("d", `M${x - 1.5} ${y - 3}h${width + 3}v${height + 5}h${-width - 3}Z`);
  band.classList.add("band");
  rows.after(band);
}

function enableChoosing(chooser, { choices, first }) {
  const select = chooser.querySelector("select");
  const card = chooser.querySelector(".card");
  let inView = true;

  function choose(number) {
    select.selectedIndex = number;
    showFacts(chooser, choices[number]);
    showHistory(chooser, choices[number]);
    document.querySelectorAll(".route, .band").forEach((mark) => mark.remove());
    showRoute(choices[number]);
    showSlots(number);
    document.querySelectorAll(".chosen").forEach((old) => old.classList.remove("chosen"));
    document.querySelectorAll(`[data-path="${number}"]`).forEach((it) => it.classList.add("chosen"));
  }

  // Chosen from further down the page, the card comes to the reader.
  function float(floating) {
    chooser.style.minHeight = floating ? `${chooser.offsetHeight}px` : "";
    card.classList.toggle("floating", floating);
  }

  card.append(make("button", { className: "close", textContent: "Close", onclick: () => float(false) }));
  addEventListener("keydown", (event) => event.key === "Escape" && float(false));
  new IntersectionObserver(
    (changes) => {
      inView = changes.at(-1).intersectionRatio >= 0.4;
      if (inView) float(false);
    },
    { threshold: 0.4 },
  ).observe(chooser);
  select.addEventListener("change", () => choose(select.selectedIndex));
  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-path]");
    if (!target) return;
    choose(Number(target.dataset.path));
    card.classList.toggle("left", event.clientX > innerWidth / 2);
    float(!inView);
  });
  choose(first);
}

document.querySelectorAll("figure").forEach(addExportButtons);
const chooser = document.getElementById("chooser");
if (chooser) enableChoosing(chooser, JSON.parse(document.getElementById("data").textContent));
