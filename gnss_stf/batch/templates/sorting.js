// Each drive is a <tbody>, so that its remarks move with it. Empty cells always come last.
const table = document.getElementById("drives");
const headings = [...table.tHead.rows[0].cells];
const words = new Intl.Collator(undefined, { numeric: true });

function sortBy(heading) {
  const isNumber = heading.classList.contains("number");
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : isNumber;
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const drives = [...table.tBodies].map((body) => {
    const cell = body.rows[0].cells[heading.cellIndex];
    return { body, key: cell.dataset.value ?? cell.textContent };
  });
  const compare = isNumber ? (a, b) => a - b : words.compare;
  drives.sort((a, b) => !a.key - !b.key || compare(a.key, b.key) * (descending ? -1 : 1));
  const sorted = document.createDocumentFragment();
  drives.forEach(({ body }) => sorted.append(body));
  table.append(sorted);
}

for (const heading of headings) {
  heading.querySelector("button")?.addEventListener("click", () => sortBy(heading));
}
