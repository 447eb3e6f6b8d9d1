// Ties the findings, the plot and the ladder together. "#frame=N" goes to a frame.

(async () => {
  const main = document.querySelector("main"), sections = [...document.querySelectorAll("section")];
  if (!sections.length) return;
  const worst = document.querySelector("section .problem") ?? document.querySelector("section .warning");
  const opening = worst?.closest("section") ?? sections[0];
  opening.classList.add("shown");
  const timed = "timed" in main.dataset, f = await loadFrames(Number(main.dataset.frames), Number(main.dataset.size));
  const plot = new Plot(f, timed, row => ladder.choose(row));
  const ladder = new Ladder(f, timed, (first, last) => plot.mark(first, last));
  let shown = -1;

  function show(circuit) {
    if (circuit === shown) return;
    const section = sections.find(s => Number(s.dataset.circuit) === circuit);
    for (const s of sections) s.classList.toggle("shown", s === section);
    $("circuits").value = shown = circuit;
    const view = viewOf(f, circuit, timed, section.dataset.marks), port = Number(section.dataset.port);
    plot.show(view, port);
    ladder.show(view, port);
  }

  function goTo(number) {
    const i = Math.min(firstAtLeast(f.number, number), f.count - 1);
    show(f.circuit[i]);
    ladder.choose(firstAtLeast(ladder.view.frame, i));
  }

  function follow(hash) {
    const number = /^#frame=(\d+)$/.exec(hash)?.[1];
    if (number) goTo(Number(number));
  }

  $("circuits").hidden = document.querySelector("aside").hidden = false;
  $("circuits").onchange = e => show(Number(e.target.value));
  $("goto").onchange = e => goTo(Number(e.target.value));
  main.addEventListener("click", e => follow(e.target.hash ?? ""));
  addEventListener("hashchange", () => follow(location.hash));
  show(Number(opening.dataset.circuit));
  follow(location.hash);
})();
