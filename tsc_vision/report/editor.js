
// Records names, merges and moves in order, for `tsc-vision people MODEL apply`.
function startEditor(tools) {
  const groups = byId("groups"), target = byId("target"), changes = [], chosen = new Set();
  const sections = () => [...groups.children];
  const ticked = () => [...groups.querySelectorAll(".tick:checked")].map((box) => box.closest(".group"));
  const nameOf = (group) => group.querySelector(".name")?.value.trim() ?? "";
  const report = crypto.getRandomValues(new Uint32Array(2)).join("-");
  let opened = 0, saved = 0;

  function personOf({ dataset: { label } }) {
    return label === "-1" ? "none" : label.startsWith("new") ? label : Number(label);
  }

  function showState() {
    byId("merge").disabled = ticked().length < 2;
    byId("move").disabled = chosen.size === 0;
    byId("save").disabled = changes.length === 0;
    byId("status").textContent = `${chosen.size} chosen, ${changes.length - saved} unsaved`;
  }

  function listTargets() {
    const before = target.value;
    const people = sections().filter((group) => group.dataset.label !== "-1");
    target.replaceChildren(new Option("a new person", "new"), new Option("no group", "-1"),
      ...people.map((group) => new Option(`${group.dataset.label} ${nameOf(group)}`, group.dataset.label)));
    target.value = before;
    if (target.selectedIndex < 0) target.selectedIndex = 0;
  }

  // One face of each group is a stop for Tab; the arrow keys reach the others.
  function giveTabStop(group) {
    const first = group.querySelector("i[data-face]");
    if (first && !group.querySelector('i[tabindex="0"]')) first.tabIndex = 0;
  }

  function record(change) {
    changes.push(change);
    listTargets();
    showState();
  }

  function newGroup(label) {
    const group = Object.assign(document.createElement("section"), { className: "group open" });
    const heading = label === "-1" ? "No group" : `<label><input type="checkbox" class="tick"> Person ${label}</label>
      <input class="name" placeholder="Name" aria-label="Name of Person ${label}">`;
    group.dataset.label = label;
    group.innerHTML = `<h3>${heading} <small></small></h3><div class="tiles"></div>`;
    groups.prepend(group);
    return group;
  }

  function transfer(tiles, to) {
    const touched = new Set([to, ...tiles.map((tile) => tile.closest(".group"))]);
    const home = to.querySelector(".tiles"), first = home.firstChild;
    for (const tile of tiles) if (tile.parentNode !== home) home.insertBefore(tile, first);
    for (const group of touched) {
      const count = group.querySelector(".tiles").childElementCount;
      group.querySelector("small").textContent = count.toLocaleString("en");
      if (count) giveTabStop(group);
      else group.remove();
    }
  }

  function choose(tile) {
    if (tile.classList.toggle("chosen")) chosen.add(tile);
    else chosen.delete(tile);
    showState();
  }

  groups.addEventListener("click", ({ target: tile }) => tile.dataset.face && choose(tile));
  groups.addEventListener("keydown", (event) => {
    const tile = event.target;
    if (!tile.dataset.face) return;
    const next = { ArrowRight: tile.nextElementSibling, ArrowLeft: tile.previousElementSibling }[event.key];
    if (event.key === " " || event.key === "Enter") {
      choose(tile);
      event.preventDefault();
    } else if (next?.dataset.face) {
      if (!next.offsetParent) tile.closest(".group").querySelector(".unfold")?.click();
      [tile.tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    }
  });
  groups.addEventListener("change", ({ target: field }) => {
    const group = field.closest(".group");
    if (field.matches(".name")) record({ do: "name", person: personOf(group), name: nameOf(group) });
    else showState();
  });
  groups.addEventListener("input", () => { byId("save").disabled = false; });

  byId("merge").onclick = () => {
    // A person who has a label already keeps it.
    const isNew = (group) => group.dataset.label.startsWith("new");
    const all = ticked().sort((one, other) => isNew(one) - isNew(other)), [first, ...rest] = all;
    first.querySelector(".name").value = all.map(nameOf).find(Boolean) ?? "";
    first.querySelector(".tick").checked = false;
    transfer(rest.flatMap((group) => [...group.querySelectorAll("i")]), first);
    record({ do: "merge", people: all.map(personOf) });
  };

  for (const button of document.querySelectorAll("#pairs button")) {
    button.onclick = () => {
      // Each person is found by a face, as earlier corrections may have moved it.
      const homes = button.dataset.items.split(" ")
        .map((item) => groups.querySelector(`i[data-item="${item}"]`)?.closest(".group"));
      for (const box of groups.querySelectorAll(".tick")) box.checked = homes.includes(box.closest(".group"));
      if (ticked().length > 1) byId("merge").onclick();
      Object.assign(button, { disabled: true, textContent: "Merged" });
    };
  }

  byId("move").onclick = () => {
    const label = target.value === "new" ? `new-${++opened}` : target.value, tiles = [...chosen];
    const to = sections().find((group) => group.dataset.label === label) ?? newGroup(label);
    tiles.forEach((tile) => tile.classList.remove("chosen"));
    chosen.clear();
    transfer(tiles, to);
    record({ do: "move", faces: tiles.map((tile) => tile.dataset.face), to: personOf(to) });
  };

  byId("save").onclick = () => {
    const content = { format: "tsc-vision-corrections", version: 1, model: tools.dataset.model, report, changes };
    const file = new Blob([JSON.stringify(content, null, 1)], { type: "application/json" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "corrections.json" }).click();
    saved = changes.length;
    showState();
  };

  addEventListener("beforeunload", (event) => saved < changes.length && event.preventDefault());
  sections().forEach(giveTabStop);
  listTargets();
  showState();
}

if (byId("tools")) startEditor(byId("tools"));
