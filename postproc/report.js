const slider = document.getElementById("slider");
if (slider) {
  const frames = [...document.querySelectorAll("#frames img")];
  const play = document.getElementById("play");
  let timer = null;
  const show = () => {
    frames.forEach((frame, index) => { frame.hidden = index !== Number(slider.value); });
    document.getElementById("time").textContent = "time " + frames[slider.value].dataset.time;
  };
  const stop = () => { clearInterval(timer); timer = null; play.textContent = "Play"; };
  const advance = () => {
    slider.value = (Number(slider.value) + 1) % frames.length;
    show();
    if (slider.value === slider.max) stop();
  };
  slider.addEventListener("input", () => { stop(); show(); });
  slider.addEventListener("change", show);
  play.addEventListener("click", () => {
    if (timer) return stop();
    play.textContent = "Pause";
    timer = setInterval(advance, 250);
  });
  show();
}
