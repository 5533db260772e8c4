// A menu is a <details>, which works without JavaScript. This also closes it on
// Escape, and on a click or focus elsewhere.
for (const menu of document.querySelectorAll("details.menu")) {
  const closeIfOutside = (event) => (menu.open &&= menu.contains(event.target));
  document.addEventListener("click", closeIfOutside);
  document.addEventListener("focusin", closeIfOutside);
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    menu.open = false;
    menu.querySelector("summary").focus();
  });
}
