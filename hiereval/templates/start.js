// Setting the page up.

for (const node of findAll(".scripted")) node.hidden = false;
setUpList();
if (currentSeries()) setUpChart();

for (const cell of findAll("[data-series]")) {
  const series = data.series.find(({ id }) => id === Number(cell.dataset.series));
  const open = () => {
    choose({ series: series.name });
    goTo(find("#chosen"));
  };
  if (series) cell.replaceChildren(seriesLink(series, open));
}

// A shared link opens at what it was shared for. After a reload, the browser restores the place.
if (performance.getEntriesByType("navigation")[0]?.type === "navigate") {
  if (chosen.series) find("#chosen").scrollIntoView();
  else if (chosen.search || chosen.level || chosen.segment || chosen.sort) find("#series").scrollIntoView();
}

// Paper has no way to open a closed section.
window.addEventListener("beforeprint", () => {
  const closed = findAll("details:not([open])");
  for (const section of closed) section.open = true;
  window.addEventListener("afterprint", () => closed.forEach((section) => (section.open = false)), { once: true });
});
