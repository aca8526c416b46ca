const film = byId("film"), slider = byId("moment");
const play = () => film.play().catch(() => {});  // a pause that comes at once interrupts it

// As 1:30.5, or with hours as 2:01:30.5.
function clock(seconds) {
  const tenths = Math.round(10 * seconds), minutes = Math.floor(tenths / 600), hours = Math.floor(minutes / 60);
  const start = hours ? `${hours}:${String(minutes % 60).padStart(2, "0")}` : minutes;
  return `${start}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

for (const name of ["play", "pause", "emptied"]) {
  film.addEventListener(name, () => { byId("run").textContent = film.paused ? "Play" : "Pause"; });
}
for (const name of ["error", "loadedmetadata"]) {
  film.addEventListener(name, () => {
    film.hidden = byId("run").disabled = name === "error";
    byId("missing").hidden = !film.hidden;
  });
}
byId("run").onclick = film.onclick = () => (film.paused ? play() : film.pause());
byId("whole-screen").hidden = !document.fullscreenEnabled;
byId("whole-screen").onclick = () => (document.fullscreenElement ? document.exitFullscreen() : byId("player").requestFullscreen());
