function startEvents(screen) {
  let since = 0;  // the recording's time at which the clip starts
  document.addEventListener("click", ({ target }) => {
    const card = byId(`event-${target.dataset.event}`) ?? target.closest("[data-clip]");
    if (!card) return;
    screen.querySelector("form span").textContent = `${card.dataset.file}, ${card.querySelector("b").textContent}`;
    since = Number(card.dataset.since);
    byId("clock").textContent = clock(since);
    film.src = card.dataset.clip;
    screen.showModal();
    play();
  });
  film.ondurationchange = () => Object.assign(slider, { max: film.duration, step: 0.1 });
  film.ontimeupdate = () => {
    slider.value = film.currentTime;
    byId("clock").textContent = clock(since + film.currentTime);
  };
  slider.oninput = () => { film.currentTime = slider.valueAsNumber; };
  screen.onclose = () => film.pause();
}

startEvents(byId("screen"));
