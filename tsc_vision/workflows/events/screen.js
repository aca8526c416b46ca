
function startEvents(screen) {
  const video = screen.querySelector("video");
  document.addEventListener("click", ({ target }) => {
    const card = byId(`event-${target.dataset.event}`) ?? target.closest("[data-clip]");
    if (!card) return;
    screen.querySelector("span").textContent = `${card.dataset.file}, ${card.querySelector("b").textContent}`;
    video.src = card.dataset.clip;
    screen.showModal();
    video.play().catch(() => {});  // closing the screen at once interrupts it
  });
  screen.onclose = () => video.pause();
}

startEvents(byId("screen"));
