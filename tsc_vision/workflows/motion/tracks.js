function startTracks({ frames, shades = {} }) {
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
      pen.fillStyle = pen.strokeStyle = colour(shades[label] ?? label);
      pen.beginPath();
      pen.moveTo(x, y);
      for (let back = 1; back <= TAIL && places[index - back]?.has(id); back++) {
        pen.lineTo(...places[index - back].get(id));
      }
      pen.stroke();
      pen.beginPath();
      if (Math.floor(label / PALETTE.length) % 2 === 1) pen.rect(x - 8, y - 8, 16, 16);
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

startTracks(dataOf("tracks"));
