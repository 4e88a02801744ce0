const errors = [...document.querySelectorAll("details.error")];
let isSaved = true;

function verdictOf(error) {
  const verdict = error.querySelector("[type=radio]:checked")?.value ?? "";
  const corrected = verdict === "wrong" ? error.querySelector("[name=corrected]")?.value : "";
  const { record, target, label } = error.dataset;
  return [record, target, label, verdict, corrected ?? "", error.querySelector("[name=note]").value];
}

// A spreadsheet would run text that starts like a formula, so it gets an apostrophe.
function cell(text) {
  const isFormula = /^'*[=+\-@\t\r]/.test(text) && Number.isNaN(Number(text));
  return `"${((isFormula ? "'" : "") + text).replaceAll('"', '""')}"`;
}

function showProgress() {
  const verdicts = errors.map((error) => verdictOf(error)[3]);
  errors.forEach((error, place) => {
    const flag = error.querySelector(".given");
    flag.textContent = verdicts[place];
    flag.hidden = !verdicts[place];
  });
  const count = verdicts.filter(Boolean).length;
  document.getElementById("progress").textContent =
    `${count} of ${errors.length} reviewed${isSaved ? "" : ", not saved yet"}`;
}

function save() {
  const header = ["record", "target", "label", "verdict", "corrected", "note"];
  const rows = errors.map(verdictOf).filter((row) => row[3] || row[5]);
  const text = [header, ...rows].map((row) => `${row.map(cell).join(",")}\n`).join("");
  const link = document.createElement("a");
  link.href = `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${text}`)}`;
  link.download = "verdicts.csv";
  link.click();
  isSaved = true;
  showProgress();
}

for (const error of errors) {
  error.addEventListener("input", (event) => {
    if (event.target.name === "corrected") error.querySelector("[value=wrong]").checked = true;
    isSaved = false;
    showProgress();
  });
}
if (errors.length) {
  document.getElementById("save").addEventListener("click", save);
  document.getElementById("open-all").addEventListener("click", () => {
    errors.forEach((error) => (error.open = true));
  });
  window.addEventListener("beforeunload", (event) => {
    if (!isSaved) event.preventDefault();
  });
  document.querySelectorAll(".saving, fieldset").forEach((part) => (part.hidden = false));
  showProgress();
}
