// Does in each frame what a reader would, and writes down what it then sees.
function read(frame) {
  const [view, page] = [frame.contentWindow, frame.contentDocument];
  const field = (name) => page.querySelector(`.explore [name=${name}]`);
  const numbers = (...names) => names.map((name) => parseFloat(field(name).textContent));
  const found = {
    exploring: field("threshold").checkVisibility(),
    rows: [...page.querySelectorAll("table.sortable tr")].filter((row) => row.checkVisibility()).length,
    answerBefore: page.querySelector(".answer").textContent,
  };
  for (const [name, value] of [["threshold", 0.4], ["prevalence", 10]]) {
    field(name).value = value;
    field(name).dispatchEvent(new view.Event("input"));
  }
  found.rates = numbers("sensitivity", "specificity", "ppv", "npv");
  found.called = numbers("tp", "fp");
  found.answerAfter = page.querySelector(".answer").textContent;

  const [board, groups] = page.querySelectorAll("table.sortable");
  const click = (table, title) =>
    [...table.tHead.rows[0].cells].find((cell) => cell.textContent === title).click();
  const column = (table, place) => [...table.tBodies[0].rows].map((row) => row.cells[place].textContent);
  click(board, "Features");
  found.byName = column(board, 0);
  click(board, "Columns");
  click(board, "Columns");
  found.byColumnsDown = column(board, 0);
  click(groups, "Patients");
  found.patients = column(groups, 2).map(Number);

  const error = page.querySelector("details.error");
  const shown = () => [...error.querySelectorAll("svg")].filter((svg) => svg.checkVisibility()).length;
  found.beatsShown = [shown()];
  error.querySelector("summary").click();
  found.beatsShown.push(shown());
  found.errorName = error.querySelector("summary b").textContent;
  found.ran = Boolean(view.ran);
  found.overflow = page.documentElement.scrollWidth > page.documentElement.clientWidth;
  found.clipped = [...page.querySelectorAll(".scroll")].some((box) => box.scrollWidth > box.clientWidth);
  found.fetched = view.performance.getEntriesByType("resource").length;
  return found;
}

addEventListener("load", () => {
  const frames = [...document.querySelectorAll("iframe")];
  const seen = Object.fromEntries(frames.map((frame) => [frame.id, read(frame)]));
  const report = Object.assign(document.createElement("pre"), { id: "seen" });
  report.textContent = JSON.stringify(seen);
  document.body.replaceChildren(report);
});
