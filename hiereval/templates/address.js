// What the reader has chosen lives in the address, after "#", so that a reload or a link keeps it.
// Choices are kept by name, and one that this page does not know is ignored.

const readAddress = () => Object.fromEntries([...new URLSearchParams(location.hash.slice(1))].filter(([, value]) => value));
let chosen = readAddress();
const watchers = [];

// Calls `show` at once, and again whenever one of these choices changes.
function watch(keys, show) {
  watchers.push({ keys, show });
  show();
}

function showChoices(next) {
  const before = chosen;
  chosen = next;
  for (const { keys, show } of watchers) if (keys.some((key) => before[key] !== next[key])) show();
}

// An empty value takes a choice out of the address.
function choose(changes) {
  showChoices(Object.fromEntries(Object.entries({ ...chosen, ...changes }).filter(([, value]) => value)));
  // A preview in a frame may not be allowed to change its address.
  try {
    history.replaceState(null, "", `#${new URLSearchParams(chosen)}`);
  } catch {}
}

window.addEventListener("hashchange", () => showChoices(readAddress()));

function goTo(node) {
  node.tabIndex = -1;
  node.focus({ preventScroll: true });
  node.scrollIntoView();
}

// Following a link to a section would replace the choices in the address.
for (const link of findAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    goTo(find(link.hash));
  });
}

// A menu with `data-view="lag"` shows only those elements whose `data-lag` has its value.
const viewMenus = findAll("select[data-view]");
for (const menu of viewMenus) {
  const key = menu.dataset.view;
  const initial = menu.querySelector("[selected]").value;
  menu.addEventListener("change", () => choose({ [key]: menu.value }));
  watch([key], () => {
    menu.value = [...menu.options].some(({ value }) => value === chosen[key]) ? chosen[key] : initial;
    for (const node of findAll(`[data-${key}]`)) {
      node.hidden = viewMenus.some(({ dataset, value }) => (node.dataset[dataset.view] ?? value) !== value);
    }
  });
}
