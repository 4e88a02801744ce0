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
  return found;
}

// Opens the second error, gives three verdicts, and saves them.
function review(frame) {
  const [view, page] = [frame.contentWindow, frame.contentDocument];
  const errors = [...page.querySelectorAll("details.error")];
  const shown = () => [...errors[1].querySelectorAll("svg")].filter((svg) => svg.checkVisibility()).length;
  const found = { drawings: [shown()], errorName: errors[1].querySelector("summary b").textContent };
  errors[1].querySelector("summary").click();
  found.drawings.push(shown());
  ["wrong", "unusable", "right"].forEach((verdict, place) => {
    errors[place].querySelector(`[value=${verdict}]`).click();
  });
  errors[2].querySelector("[name=note]").value = '=1, "so"';
  view.HTMLAnchorElement.prototype.click = function () {
    found.saved = decodeURIComponent(this.href.slice(this.href.indexOf(",") + 1));
  };
  page.getElementById("save").click();
  found.progress = page.getElementById("progress").textContent;
  return found;
}

function look(frame) {
  const [view, page] = [frame.contentWindow, frame.contentDocument];
  const found = (frame.id.startsWith("review") ? review : read)(frame);
  found.ran = Boolean(view.ran);
  found.overflow = page.documentElement.scrollWidth > page.documentElement.clientWidth;
  found.fetched = view.performance.getEntriesByType("resource").length;
  return found;
}

addEventListener("load", () => {
  const frames = [...document.querySelectorAll("iframe")];
  const seen = Object.fromEntries(frames.map((frame) => [frame.id, look(frame)]));
  const report = Object.assign(document.createElement("pre"), { id: "seen" });
  report.textContent = JSON.stringify(seen);
  document.body.replaceChildren(report);
});
