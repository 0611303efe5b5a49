// Shows the frame that the slider points at. The frames are the list items of #frames.
(() => {
  const frames = Array.from(document.querySelectorAll("#frames li"), (item) => item.dataset);
  const slider = document.getElementById("time");
  const button = document.getElementById("play");
  const compare = document.getElementById("compare");
  let timer = null;

  function show() {
    const frame = frames[slider.valueAsNumber];
    const active = frame.active.split(" ");
    document.getElementById("readout").textContent = frame.readout;
    const images = frame.images.split(" ");
    const views = document.querySelectorAll("#player .screen image:not(.colour-bar *)");
    views.forEach((view, index) => view.setAttribute("href", images[index]));
    const levels = frame.levels.split(" ");
    document.querySelectorAll("#player .level").forEach((label, index) => (label.textContent = levels[index]));
    const shown = Number(compare?.checked ?? 0);
    document.querySelectorAll("#player .screen").forEach((screen, index) => (screen.hidden = index !== shown));
    for (const pin of document.querySelectorAll("#player .pin")) {
      const visibility = active.includes(pin.dataset.location) ? "visible" : "hidden";
      pin.querySelector(".active").setAttribute("visibility", visibility);
    }
    for (const cursor of document.querySelectorAll(".cursor")) {
      cursor.setAttribute("transform", `translate(${frame.share * cursor.dataset.width} 0)`);
    }
  }

  function advance() {
    slider.value = (slider.valueAsNumber + 1) % frames.length;
    show();
  }

  slider.addEventListener("input", show);
  compare?.addEventListener("change", show);
  button.addEventListener("click", () => {
    clearInterval(timer);
    timer = timer === null ? setInterval(advance, 150) : null;
    button.textContent = timer === null ? "Play" : "Pause";
  });
  show();
})();
