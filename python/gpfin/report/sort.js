"use strict";
// The buttons are made here, so that a page without scripts shows none that would do nothing.
for (const table of document.querySelectorAll("details table")) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];
  const words = new Intl.Collator("en", { numeric: true });
  headings.forEach((heading, column) => {
    const isNumeric = body.rows[0].cells[column].hasAttribute("data-value");
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const last = heading.getAttribute("aria-sort");
      const sign = (last ? last === "ascending" : isNumeric && column > 0) ? -1 : 1;
      const order = (one, other) => {
        const cells = [one.cells[column], other.cells[column]];
        if (!isNumeric) return sign * words.compare(cells[0].textContent, cells[1].textContent);
        const [a, b] = cells.map((cell) => Number(cell.dataset.value));
        // An undefined figure comes last in either direction.
        return Number.isNaN(a) - Number.isNaN(b) || sign * (a - b) || 0;
      };
      body.append(...[...body.rows].sort(order));
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    });
  });
}
