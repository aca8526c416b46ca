// `times` has each frame's time in the overlay, which begins at `start`, and `numbers` its number in the input.
function startFilm({ times, numbers, start }) {
  const indexAt = (time) => Math.max(times.findLastIndex((each) => each <= time + 2e-4), 0);
  let resumes = false;

  function show(index) {
    slider.value = index;
    byId("now").textContent = `frame ${numbers[index]}`;
    byId("clock").textContent = clock(start + times[index]);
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
    if (film.readyState) show(indexAt(film.currentTime));
    requestAnimationFrame(follow);
  }

  function load() {
    resumes ||= !film.paused;
    history.replaceState({ masks: byId("masks").checked }, "");  // so that it holds after Back
    film.src = byId("masks").checked ? "overlay.mp4" : "boxes.mp4";
  }

  film.onplay = follow;
  // The picture runs ahead of the clock, so after a pause both are set to one frame.
  film.onpause = () => (film.ended ? show(times.length - 1) : film.paused && goTo(indexAt(film.currentTime)));
  film.onloadedmetadata = () => {
    film.currentTime = times[slider.valueAsNumber] + 1e-3;
    if (resumes) play();
    resumes = false;
  };
  byId("back").onclick = () => goTo(slider.valueAsNumber - 1);
  byId("on").onclick = () => goTo(slider.valueAsNumber + 1);
  slider.max = times.length - 1;
  slider.oninput = () => goTo(slider.valueAsNumber);
  byId("masks").onchange = load;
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
  byId("masks").checked = history.state?.masks ?? true;
  show(0);
  load();
}

startFilm(dataOf("frames"));
