for (const button of document.querySelectorAll(".unfold")) {
  button.onclick = () => {
    const open = button.closest(".group").classList.toggle("open");
    button.textContent = open ? "Show fewer" : "Show all";
  };
}

const itemOf = (picture) => picture.title.split("\n")[0];

byId("find").addEventListener("input", (event) => {
  const wanted = plain(event.target.value);
  byId("groups").classList.toggle("searching", wanted !== "");
  for (const group of document.querySelectorAll(".group")) {
    const person = group.querySelector(".name")?.value ?? group.querySelector("b")?.textContent ?? "";
    const isNamed = plain(person).includes(wanted);
    for (const tile of group.querySelectorAll("i")) {
      tile.classList.toggle("match", isNamed || plain(itemOf(tile)).includes(wanted));
    }
  }
  byId("no-match").hidden = !wanted || document.querySelector("#groups i.match") !== null;
});

// The thumbnail stands in for a file that is gone, or that the browser cannot show.
function showLarger(tile) {
  const view = byId("larger"), small = view.querySelector("i");
  const picture = view.querySelector("img"), mark = view.querySelector("svg");
  const { backgroundImage, backgroundPosition } = getComputedStyle(tile);
  Object.assign(small.style, { backgroundImage, backgroundPosition });
  const [x, y, width, height] = (tile.dataset.box ?? "0 0 0 0").split(" ");
  for (const [name, value] of Object.entries({ x, y, width, height })) mark.firstElementChild.setAttribute(name, value);
  small.hidden = false;
  picture.parentNode.hidden = true;
  picture.onload = () => {
    mark.setAttribute("viewBox", `0 0 ${picture.naturalWidth} ${picture.naturalHeight}`);
    small.hidden = true;
    picture.parentNode.hidden = false;
  };
  if (tile.dataset.file) picture.src = tile.dataset.file;
  else picture.removeAttribute("src");
  view.querySelector("span").textContent = itemOf(tile);
  view.showModal();
}

byId("groups").addEventListener("dblclick", ({ target }) => target.dataset.item && showLarger(target));
