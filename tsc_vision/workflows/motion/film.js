// `times` has each frame's time in the video, and `numbers` its number in the input.
function startFilm({ times, numbers }) {
  const film = byId("film"), slider = byId("moment");
  const indexAt = (time) => Math.max(times.findLastIndex((each) => each <= time + 1e-4), 0);

  function show(index) {
    slider.value = index;
    byId("now").textContent = `frame ${numbers[index]}`;
    byId("timeline")?.style.setProperty("--now", `${100 * (index + 0.5) / times.length}%`);
  }

  function goTo(wanted) {
    const index = Math.min(Math.max(wanted, 0), times.length - 1);
    film.pause();
    film.currentTime = times[index] + 1e-3;
    show(index);
  }

  function follow() {
    if (film.paused) return;
    show(indexAt(film.currentTime));
    requestAnimationFrame(follow);
  }

  film.onplay = () => { byId("run").textContent = "Pause"; follow(); };
  film.onpause = () => { byId("run").textContent = "Play"; };
  film.onended = () => show(times.length - 1);
  film.onerror = () => { byId("missing").hidden = false; };
  film.onloadedmetadata = () => goTo(slider.valueAsNumber);
  byId("run").onclick = () => (film.paused ? film.play().catch(() => {}) : film.pause());
  byId("back").onclick = () => goTo(slider.valueAsNumber - 1);
  byId("on").onclick = () => goTo(slider.valueAsNumber + 1);
  slider.oninput = () => goTo(slider.valueAsNumber);
  byId("masks").onchange = ({ target }) => { film.src = target.checked ? "overlay.mp4" : "boxes.mp4"; };
  byId("timeline")?.addEventListener("click", ({ target, clientX }) => {
    const lane = target.closest(".lane")?.getBoundingClientRect();
    if (lane) goTo(Math.floor(times.length * (clientX - lane.left) / lane.width));
  });
  byId("objects").addEventListener("click", ({ target }) => {
    const card = target.closest("[data-frame]");
    if (!card) return;
    goTo(numbers.indexOf(+card.dataset.frame));
    film.scrollIntoView({ block: "nearest" });
  });
  show(0);
}

startFilm(dataOf("frames"));
