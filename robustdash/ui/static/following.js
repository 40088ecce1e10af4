// Shows the review's following card the moment that the present one is decided, without waiting for the
// server.
// That card is drawn already, but hidden. A copy of it stands in until the real one has come, with its
// buttons.

// The copy is removed once the real card has been fully drawn for this many frames in a row.
const CALM_FRAMES = 12;
// It is removed in any case after this many milliseconds.
const LONGEST_STAND_IN = 5000;

function standIn(card) {
  const following = card.querySelector(".st-key-following");
  if (!following?.querySelector("p") || card.querySelector(".rd-stand-in")) return;
  const copy = following.cloneNode(true);
  copy.classList.replace("st-key-following", "rd-stand-in");
  copy.inert = true;
  // The copy goes first, so that its plot finds its own clip paths and not those of the hidden card.
  card.prepend(copy);
  card.style.minHeight = `${copy.offsetHeight + 2 * copy.offsetTop}px`;

  // The real words and buttons take over as soon as they come, and the real picture once it is drawn.
  const decided = card.dataset.shows;
  const start = performance.now();
  let calmFrames = 0;
  const watch = () => {
    const hasCome = card.dataset.shows !== decided || !card.matches(".st-key-review");
    copy.classList.toggle("rd-picture-only", hasCome);
    const isDrawn = hasCome && !card.querySelector(".st-key-case-picture .rd-figure:not([data-drawn])");
    calmFrames = isDrawn ? calmFrames + 1 : 0;
    if (calmFrames < CALM_FRAMES && performance.now() - start < LONGEST_STAND_IN) {
      globalThis.requestAnimationFrame(watch);
      return;
    }
    copy.remove();
    card.style.minHeight = "";
  };
  globalThis.requestAnimationFrame(watch);
}

export default function ({ data, parentElement }) {
  const card = parentElement.closest(".st-key-review");
  if (!card) return;
  card.dataset.shows = data.shows;
  card.onclick = ({ target }) => {
    if (target.closest("button")?.closest('[class*="st-key-decide-"]')) standIn(card);
  };
}
