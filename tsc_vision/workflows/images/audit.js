// `cells` has each finding's row of audit.csv.
function startAudit(cells) {
  const cards = [...byId("audit").children];
  const decisions = () => cards.map((card) => card.querySelector(":checked")?.value ?? "");
  let isUnsaved = false;

  function showState() {
    const kind = byId("kind").value, wanted = plain(byId("find-finding").value);
    for (const card of cards) {
      const isOfKind = !kind || card.dataset.kind === kind;
      card.hidden = !isOfKind || !plain(card.querySelector(".finding").textContent).includes(wanted);
    }
    const shown = cards.filter((card) => !card.hidden).length;
    const count = (decision) => `${decisions().filter((each) => each === decision).length} ${decision}`;
    const listed = shown ? `${shown} of ${cards.length} shown` : "No finding matches";
    byId("tally").textContent = `${listed}; ${count("accepted")}, ${count("rejected")}`;
  }

  byId("audit-tools").oninput = showState;
  byId("audit").onchange = () => {
    isUnsaved = true;
    showState();
  };
  byId("audit").onclick = ({ target }) => target.closest(".picture") && showLarger(target.closest(".picture"));
  byId("save-decisions").onclick = () => {
    const actions = cards.map((card) => card.querySelector(".action b").textContent);
    const rows = decisions().map((decision, index) => [...cells[index], actions[index], decision]);
    downloadTable("decisions.csv", [["item", "finding", "other", "score", "action", "decision"], ...rows]);
    isUnsaved = false;
  };
  askBeforeLeaving(() => isUnsaved);
  addEventListener("pageshow", () => setTimeout(showState));  // after Back, the browser refills the choices
}

startAudit(dataOf("findings"));
