// On a phone the theme shows each sidebar as a drawer, and leaves it over the section that a link jumps to.
for (const drawer of document.querySelectorAll("#pst-primary-sidebar-modal, #pst-secondary-sidebar-modal")) {
  drawer.addEventListener("click", (event) => {
    const link = event.target.closest("a[href]");
    if (!link) return;
    drawer.close();
    // Closing returns the focus to the button that opened the drawer, which can scroll the page back.
    const section = link.pathname === location.pathname && document.getElementById(link.hash.slice(1));
    if (section) drawer.addEventListener("close", () => section.scrollIntoView(), { once: true });
  });
}
