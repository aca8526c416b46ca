// Records names, merges and moves in order, for `tsc-vision people MODEL apply`.
function startEditor(tools) {
  const groups = byId("groups"), target = byId("target");
  const changes = [], chosen = new Set(), states = [];
  const sections = () => [...groups.children];
  const ticked = () => [...groups.querySelectorAll(".tick:checked")].map((box) => box.closest(".group"));
  const nameOf = (group) => group.querySelector(".name")?.value.trim() ?? "";
  const isElsewhere = (group) => "elsewhere" in group.dataset;  // it has faces that the page lacks
  const report = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const allTiles = [...groups.querySelectorAll("i")];
  const tileOf = new Map(allTiles.map((tile) => [tile.dataset.item, tile]));
  let opened = 0, saved = 0, typing = false;

  function personOf({ dataset: { label } }) {
    return label === "-1" ? "none" : label.startsWith("new") ? label : Number(label);
  }

  // The group of each row of faces in a question, or null if a correction has broken that row up.
  function homesOf(button) {
    return button.dataset.items.split("|").map((row) => {
      const homes = new Set(row.split(" ").map((item) => tileOf.get(item)?.closest(".group")));
      homes.delete(undefined);
      const moved = row.split(" ").some((item) => tileOf.get(item)?.dataset.moved);
      return homes.size === 1 && !moved ? [...homes][0] : null;
    });
  }

  // Two people of one name are most likely one.
  function offerMerge(group) {
    const name = plain(nameOf(group));
    const namesake = name && sections().find((other) => other !== group && plain(nameOf(other)) === name);
    if (!namesake) return;
    const offer = byId("offer");
    offer.firstChild.textContent = `Person ${namesake.dataset.label} is also called ${nameOf(namesake)}.`;
    offer.lastChild.onclick = () => merge([namesake, group]);
    offer.hidden = false;
  }

  function showState() {
    byId("merge").disabled = ticked().length < 2;
    byId("move").disabled = chosen.size === 0;
    byId("save").disabled = changes.length === 0;
    byId("undo").disabled = changes.length === saved;
    byId("status").textContent = `${chosen.size} chosen, ${changes.length - saved} unsaved`;
    for (const button of document.querySelectorAll("#pairs button")) {
      const [one, other] = homesOf(button);
      button.disabled = !one || !other || one === other;
      button.textContent = !one || !other ? "Changed since" : one === other ? "Merged" : "Same person";
    }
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
  function tidy(group) {
    const first = group.querySelector("i[data-face]"), count = group.querySelector(".tiles").childElementCount;
    if (first && !group.querySelector('i[tabindex="0"]')) first.tabIndex = 0;
    const unfold = group.querySelector(".unfold");
    if (unfold) unfold.hidden = count <= groups.dataset.folded;
    group.hidden = count === 0;
    return count;
  }

  function currentState() {
    return {
      moved: new Set(allTiles.filter((tile) => tile.dataset.moved)),
      parts: sections().map((group) => ({
        group,
        name: nameOf(group),
        count: group.querySelector("small").textContent,
        tiles: [...group.querySelectorAll("i")],
        elsewhere: isElsewhere(group),
      })),
    };
  }

  function record(change) {
    byId("offer").hidden = true;
    changes.push(change);
    states.push(currentState());
    listTargets();
    showState();
  }

  byId("undo").onclick = () => {
    byId("offer").hidden = true;
    changes.pop();
    states.pop();
    const { moved, parts } = states.at(-1);
    for (const { group, name, count, tiles, elsewhere } of parts) {
      group.toggleAttribute("data-elsewhere", elsewhere);
      group.querySelector(".tiles").replaceChildren(...tiles);
      group.querySelector("small").textContent = count;
      for (const field of group.querySelectorAll("input")) Object.assign(field, field.matches(".name") ? { value: name } : { checked: false });
      tidy(group);
    }
    for (const tile of allTiles) if (!moved.has(tile)) delete tile.dataset.moved;
    groups.replaceChildren(...parts.map((part) => part.group));
    listTargets();
    showState();
  };

  function newGroup(label) {
    const group = Object.assign(document.createElement("section"), { className: "group open" });
    const heading = label === "-1" ? "No group" : `<label><input type="checkbox" class="tick" autocomplete="off"> Person ${label}</label>
      <input class="name" autocomplete="off" placeholder="Name" aria-label="Name of Person ${label}">`;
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
      const count = tidy(group);
      group.querySelector("small").textContent = count.toLocaleString("en");
      if (!count && !isElsewhere(group)) group.remove();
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
    if (!field.matches(".name")) return showState();
    const group = field.closest(".group");
    field.value = field.value.toWellFormed().replace(/[\0-\x1f\x7f\ufffe\uffff]+/g, " ");  // a name is one line
    typing = false;
    record({ do: "name", person: personOf(group), name: nameOf(group) });
    offerMerge(group);
  });
  groups.addEventListener("input", ({ target: field }) => {
    if (!field.matches(".name")) return;
    typing = true;
    byId("save").disabled = false;
  });

  function merge(people) {
    // A person who has a label already keeps it.
    const isNew = (group) => group.dataset.label.startsWith("new");
    const all = people.sort((one, other) => isNew(one) - isNew(other)), [first, ...rest] = all;
    first.querySelector(".name").value = all.map(nameOf).find(Boolean) ?? "";
    first.querySelector(".tick").checked = false;
    first.toggleAttribute("data-elsewhere", all.some(isElsewhere));
    transfer(rest.flatMap((group) => [...group.querySelectorAll("i")]), first);
    for (const group of rest) group.remove();
    record({ do: "merge", people: all.map(personOf) });
  }

  byId("merge").onclick = () => merge(ticked());
  for (const button of document.querySelectorAll("#pairs button")) button.onclick = () => merge(homesOf(button));

  byId("move").onclick = () => {
    const label = target.value === "new" ? `new-${++opened}` : target.value;
    const to = sections().find((group) => group.dataset.label === label) ?? newGroup(label);
    // The copies of a photo show the same face, and go along.
    const faces = new Set([...chosen].map((tile) => tile.dataset.face));
    const tiles = allTiles.filter((tile) => faces.has(tile.dataset.face));
    for (const tile of tiles) {
      tile.classList.remove("chosen");
      tile.classList.add("match");  // so that a search does not hide it
      tile.dataset.moved = "yes";
    }
    chosen.clear();
    transfer(tiles, to);
    record({ do: "move", faces: [...faces], to: personOf(to) });
  };

  byId("save").onclick = () => {
    const content = { format: "tsc-vision-corrections", version: 1, model: tools.dataset.model, report, changes };
    download("corrections.json", "application/json", [JSON.stringify(content, null, 1)]);
    saved = changes.length;
    showState();
  };

  askBeforeLeaving(() => typing || saved < changes.length);
  sections().forEach(tidy);
  states.push(currentState());
  listTargets();
  showState();
}

startEditor(byId("tools"));
