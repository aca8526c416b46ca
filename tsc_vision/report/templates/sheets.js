for (const button of document.querySelectorAll(".unfold")) {
  button.onclick = () => {
    const open = button.closest(".group").classList.toggle("open");
    button.textContent = open ? "Show fewer" : "Show all";
  };
}

byId("find").addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  byId("groups").classList.toggle("searching", wanted !== "");
  for (const group of document.querySelectorAll(".group")) {
    const person = group.querySelector(".name")?.value ?? group.querySelector("b")?.textContent ?? "";
    const named = person.toLowerCase().includes(wanted);
    for (const tile of group.querySelectorAll("i")) {
      tile.classList.toggle("match", named || tile.title.split("\n")[0].toLowerCase().includes(wanted));
    }
    group.classList.toggle("match", group.querySelector("i.match") !== null);
  }
});

byId("groups").addEventListener("dblclick", ({ target: tile }) => {
  if (!tile.dataset.item) return;
  const box = byId("larger"), picture = box.querySelector("img"), small = box.querySelector("i");
  // The thumbnail stands in for a file that is gone, or that the browser cannot show.
  Object.assign(small, { className: tile.classList[0], hidden: false });
  small.style.backgroundPosition = tile.style.backgroundPosition;
  picture.hidden = true;
  picture.onload = () => { [picture.hidden, small.hidden] = [false, true]; };
  if (tile.dataset.file) picture.src = tile.dataset.file;
  box.querySelector("span").textContent = tile.title.split("\n")[0];
  box.showModal();
});
