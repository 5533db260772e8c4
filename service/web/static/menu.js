// A menu is a <details>, which works without this. Here it also closes as other menus do.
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
