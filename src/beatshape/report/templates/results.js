function sortable(table) {
  const heads = [...table.tHead.rows[0].cells];
  heads.forEach((head, column) => {
    const button = document.createElement("button");
    button.textContent = head.textContent;
    head.replaceChildren(button);
    head.addEventListener("click", () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      heads.forEach((other) => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const text = (row) => row.cells[column].textContent.trim();
      const blank = (row) => Number(text(row) === "–");
      const rows = [...table.tBodies[0].rows];
      const numeric = rows.every((row) => blank(row) || /^[-+]?[\d.]+( \(|$)/.test(text(row)));
      const order = (a, b) =>
        numeric ? parseFloat(a) - parseFloat(b) : a.localeCompare(b, undefined, { numeric: true });
      rows.sort((a, b) => blank(a) - blank(b) || sign * order(text(a), text(b)) || 0);
      table.tBodies[0].append(...rows);
    });
  });
}

// Each target has the cases and the controls that reach each thousandth of probability.
function explorer(box, targets) {
  const field = (name) => box.querySelector(`[name=${name}]`);
  const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)} %` : "–");
  const count = (records) => String(Math.round(10 * records) / 10);
  const chosen = () => targets[field("target").selectedIndex];

  function show() {
    const { cases, controls } = chosen();
    const step = Math.round(1000 * field("threshold").valueAsNumber);
    const [tp, fp] = [cases[step], controls[step]];
    const [sensitivity, specificity] = [tp / cases[0], 1 - fp / controls[0]];
    const typed = field("prevalence").valueAsNumber / 100;
    const ill = typed >= 0 && typed <= 1 ? typed : NaN;
    const [found, cleared] = [ill * sensitivity, (1 - ill) * specificity];
    const values = {
      at: (step / 1000).toFixed(3),
      tp: count(tp),
      fn: count(cases[0] - tp),
      fp: count(fp),
      tn: count(controls[0] - fp),
      sensitivity: percent(sensitivity),
      specificity: percent(specificity),
      ppv: percent(found / (found + 1 - ill - cleared)),
      npv: percent(cleared / (cleared + ill - found)),
    };
    for (const [name, value] of Object.entries(values)) field(name).textContent = value;
  }

  function begin() {
    const { cases, controls, start } = chosen();
    field("threshold").value = start / 1000;
    field("prevalence").value = ((100 * cases[0]) / (cases[0] + controls[0])).toFixed(1);
    show();
  }

  field("target").addEventListener("change", begin);
  field("threshold").addEventListener("input", show);
  field("prevalence").addEventListener("input", show);
  begin();
}

document.querySelectorAll("table.sortable").forEach(sortable);
document.querySelectorAll(".explore").forEach((box) => {
  explorer(box, JSON.parse(document.getElementById("counts").text));
});
document.querySelectorAll(".explore, .explore-title").forEach((part) => (part.hidden = false));
