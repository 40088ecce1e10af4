// Shows the following card the moment that the present one is decided, without waiting for the server.
// That card is drawn already, but hidden. A copy of it stands in until the real one has come, with its buttons.

const LONGEST_STAND_IN = 5000; // milliseconds
const CALM_FRAMES = 12;

function standIn(card) {
  const following = card.querySelector(".st-key-following");
  if (!following?.querySelector("p") || card.querySelector(".rd-stand-in")) return;
  const copy = following.cloneNode(true);
  copy.classList.replace("st-key-following", "rd-stand-in");
  copy.inert = true;
  card.prepend(copy); // first, so that the plot finds its own clip paths and not the hidden ones
  card.style.minHeight = `${copy.offsetHeight + 2 * copy.offsetTop}px`;

  // The real words and buttons take over as soon as they come, and the real picture once it is drawn.
  const [decided, start] = [card.dataset.shows, performance.now()];
  let calm = 0;
  const watch = () => {
    const hasCome = card.dataset.shows !== decided || !card.matches(".st-key-review");
    copy.classList.toggle("rd-picture-only", hasCome);
    calm = hasCome && !card.querySelector(".st-key-case-picture .rd-figure:not([data-drawn])") ? calm + 1 : 0;
    if (calm < CALM_FRAMES && performance.now() - start < LONGEST_STAND_IN) return requestAnimationFrame(watch);
    copy.remove();
    card.style.minHeight = "";
  };
  requestAnimationFrame(watch);
}

export default function ({ data, parentElement }) {
  const card = parentElement.closest(".st-key-review");
  if (!card) return;
  card.dataset.shows = data.shows;
  card.onclick = ({ target }) => {
    if (target.closest("button")?.closest('[class*="st-key-decide-"]')) standIn(card);
  };
}
