function startAlternatives({ items, labels, confidence }) {
  const menu = byId("alternative"), groups = byId("groups");
  const tiles = [...document.querySelectorAll(".tiles i")];
  const noun = groups?.dataset.noun;

  function section(label, members) {
    const group = document.createElement("section");
    group.className = "group open";
    group.dataset.label = label;
    group.innerHTML = `<h3><span class="chip"></span>${label < 0 ? "No group" : `${noun} ${label}`}
      <small>${members.length}</small></h3><div class="tiles"></div>`;
    group.querySelector(".chip").style.background = colour(label);
    group.lastChild.append(...members);
    return group;
  }

  menu.onchange = () => {
    const own = labels[menu.value], sure = confidence[menu.value];
    for (const part of document.querySelectorAll("[data-alternative]")) {
      part.toggleAttribute("hidden", part.dataset.alternative !== menu.value);
    }
    const count = new Set(own.filter((label) => label >= 0)).size;
    const how = menu.value === "0" ? "found" : "picked";
    const heading = document.querySelector("h1");
    heading.textContent = heading.textContent.replace(/ in .*/, ` in ${count} group${count === 1 ? "" : "s"} (count ${how})`);
    document.title = heading.textContent;
    for (const dot of document.querySelectorAll("#map circle")) {
      dot.setAttribute("fill", colour(own[dot.dataset.item]));
    }
    for (const tile of tiles) {
      tile.title = tile.title.replace(/confidence [\d.]+$/, `confidence ${sure[tile.dataset.item].toFixed(2)}`);
    }
    tiles.sort((one, other) => sure[one.dataset.item] - sure[other.dataset.item]);
    const members = [...Map.groupBy(tiles, (tile) => own[tile.dataset.item])];
    members.sort(([one], [other]) => (one < 0) - (other < 0) || one - other);
    groups?.replaceChildren(...members.map((pair) => section(...pair)));
    for (const search of document.querySelectorAll("[type=search]")) search.dispatchEvent(new Event("input"));
  };

  byId("save-labels").onclick = () => {
    const rows = items.map((item, index) => [item, labels[menu.value][index], confidence[menu.value][index]]);
    downloadTable("labels.csv", [["item", "label", "confidence"], ...rows]);
  };
}

startAlternatives(dataOf("alternatives"));
