"use strict";
const byId = (id) => document.getElementById(id);

for (const button of document.querySelectorAll(".unfold")) {
  button.onclick = () => {
    const open = button.closest(".group").classList.toggle("open");
    button.textContent = open ? "Show fewer" : "Show all";
  };
}

byId("find")?.addEventListener("input", (event) => {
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

byId("groups")?.addEventListener("dblclick", ({ target: tile }) => {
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

byId("find-row")?.addEventListener("input", ({ target }) => {
  const MOST = 20, wanted = target.value.toLowerCase();
  const { items, labels } = (target.rows ??= JSON.parse(byId("rows").textContent));
  const own = labels[byId("alternative")?.value ?? 0];
  const found = wanted ? [...items.keys()].filter((row) => items[row].toLowerCase().includes(wanted)) : [];
  const lines = found.slice(0, MOST).map((row) => `${items[row]}: ${own[row] < 0 ? "no group" : `group ${own[row]}`}`);
  if (found.length > MOST) lines.push(`and ${found.length - MOST} more`);
  byId("found-rows").textContent = lines.join("\n") || (wanted && "No row has that name.");
});

function startPlayer({ frames, palette, none }) {
  const TAIL = 4;
  const canvas = byId("view"), slider = byId("frame"), pen = canvas.getContext("2d");
  const places = frames.map((frame) => new Map(frame.points.map(([id, , x, y]) => [id, [x, y]])));
  const images = frames.map((frame, index) => frame.image && Object.assign(new Image(), {
    onload: () => index === slider.valueAsNumber && draw(),
    src: frame.image,
  }));

  function draw() {
    const index = slider.valueAsNumber;
    const shown = new Set([...byId("switches").querySelectorAll(":checked")].map((box) => +box.value));
    byId("number").textContent = `frame ${frames[index].number}`;
    pen.clearRect(0, 0, canvas.width, canvas.height);
    if (images[index]?.complete) pen.drawImage(images[index], 0, 0, canvas.width, canvas.height);
    pen.lineWidth = 2;
    for (const [id, label, x, y] of frames[index].points) {
      if (!shown.has(label)) continue;
      pen.fillStyle = pen.strokeStyle = label < 0 ? none : palette[label % palette.length];
      pen.beginPath();
      pen.moveTo(x, y);
      for (let back = 1; back <= TAIL && places[index - back]?.has(id); back++) {
        pen.lineTo(...places[index - back].get(id));
      }
      pen.stroke();
      pen.beginPath();
      if (Math.floor(label / palette.length) % 2 === 1) pen.rect(x - 8, y - 8, 16, 16);
      else pen.arc(x, y, frames[index].image ? 4 : 6, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  let timer = null;
  byId("play").onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      slider.value = (slider.valueAsNumber + 1) % frames.length;
      draw();
    }, 100);
    byId("play").textContent = timer ? "Pause" : "Play";
  };
  for (const card of document.querySelectorAll("#objects button")) {
    card.onclick = () => {
      const gaps = frames.map((frame) => Math.abs(frame.number - card.dataset.frame));
      slider.value = gaps.indexOf(Math.min(...gaps));
      draw();
      if (!byId("film")) canvas.scrollIntoView({ block: "nearest" });
    };
  }
  slider.oninput = byId("switches").onchange = draw;
  draw();
}

if (byId("tracks")) startPlayer(JSON.parse(byId("tracks").textContent));
